package evidence

import "fmt"

const (
	maxPolicies = 16
	maxRules    = 128
)

var inheritedScopes = []string{"task", "trace", "jurisdiction"}

// checkPolicies checks how policies are bound and their decisions recorded (policy.md). It evaluates
// no rule.
func (g *graph) checkPolicies() {
	for _, offer := range g.all("Offer") {
		g.checkBinding(offer)
	}
	// What follows does work for each bound rule, so the bounds on those must hold first.
	if g.err != nil {
		return
	}
	for _, receipt := range g.all("TaskDone") {
		g.checkDecisions(receipt)
		g.checkInheritance(receipt)
	}
	for _, denial := range g.all("Denial") {
		g.checkDenial(denial)
	}
	for _, e := range g.all("TaskStart", "TaskDone") {
		for _, cid := range e.body.links("attestations") {
			g.find(e, cid, "Attest", "Succession")
		}
	}
}

func (e *envelope) policies() []link { return e.body.links("policies") }

func (g *graph) boundBy(offer *envelope) (policies []*envelope) {
	for _, cid := range offer.policies() {
		policies = append(policies, g.find(offer, cid, "Policy"))
	}
	return policies
}

func (g *graph) checkBinding(offer *envelope) {
	contract := g.advertOf(offer).body.object("capability")
	required := append(g.intentOf(offer).policies(), contract.links("policy_requirements")...)
	rules := 0
	for i, policy := range g.boundBy(offer) {
		g.must(offer, !contains(offer.policies()[:i], policy.cid), "bind each policy once")
		g.must(policy, policy.audience == "" && policy.trace == "", "have no audience or trace")
		ids := map[string]bool{}
		for _, rule := range policy.body.objects("rules") {
			g.must(policy, !ids[rule.text("id")], "have distinct rule ids")
			ids[rule.text("id")] = true
		}
		rules += len(ids)
	}
	g.must(offer, containsAll(offer.policies(), required), "bind the policies of its contract and its Intent")
	g.must(offer, len(offer.policies()) <= maxPolicies, fmt.Sprintf("bind at most %d policies", maxPolicies))
	g.must(offer, rules <= maxRules, fmt.Sprintf("bind at most %d rules", maxRules))
}

func (g *graph) checkInheritance(receipt *envelope) {
	offer := g.offerOf(receipt)
	inherited := g.intentOf(offer).policies()
	for _, policy := range g.boundBy(offer) {
		if contains(inheritedScopes, policy.body.text("scope")) {
			inherited = append(inherited, policy.cid)
		}
	}
	for _, cid := range receipt.links.links("children") {
		if ending := g.byCID[cid]; ending != nil {
			intent := g.intentOf(g.offerOf(g.taskOf(ending)))
			g.must(intent, containsAll(intent.policies(), inherited), "bind the policies that go with delegated work")
		}
	}
}

func (g *graph) checkDecisions(receipt *envelope) {
	offer := g.offerOf(receipt)
	completed := receipt.body.text("status") == "completed"
	g.must(receipt, sameSet(receipt.policies(), offer.policies()), "name its Offer's policies")

	type rule struct {
		policy    link
		id, stage string
	}
	// For each rule, the result that it gives if it does not hold.
	undecided := map[rule]string{}
	for _, policy := range g.boundBy(offer) {
		breach := "observed"
		if policy.body.text("mode") == "enforce" {
			breach = "deny"
		}
		for _, r := range policy.body.objects("rules") {
			undecided[rule{policy.cid, r.text("id"), r.text("stage")}] = breach
		}
	}
	for _, decision := range receipt.body.objects("decisions") {
		decided := rule{decision.link("policy"), decision.text("rule"), decision.text("stage")}
		result := decision.text("result")
		breach, ok := undecided[decided]
		delete(undecided, decided)
		g.must(receipt, ok, "decide only rules of its policies, each once and at its stage")
		g.must(receipt, result == "pass" || result == breach, "decide each rule by its policy's mode")
		g.must(receipt, result != "deny" || !completed, "fail on a denial")
	}
	g.must(receipt, len(undecided) == 0 || !completed, "decide every rule if it is completed")
}

func (g *graph) checkDenial(denial *envelope) {
	offer := g.offerOf(denial)
	g.must(denial, denial.sender == offer.audience, "be signed by its Offer's audience")
	denies := false
	for _, decision := range denial.body.objects("decisions") {
		g.must(denial, contains(offer.policies(), decision.link("policy")), "name only its Offer's policies")
		denies = denies || decision.text("result") == "deny"
	}
	g.must(denial, denies, "deny something")
	if denial.links.has("task") {
		task := g.taskOf(denial)
		g.must(denial, task.links.link("offer") == offer.cid, "link a task under its Offer")
		g.must(denial, task.trace == denial.trace, "be on its task's trace")
	}
}
