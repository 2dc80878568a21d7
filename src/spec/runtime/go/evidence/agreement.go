package evidence

const clockSkew = 60_000

// checkAgreement checks how the envelopes of each task agree (evidence.md, "Checks"). It gives, for
// each task that has ended, its TaskDone or Refusal, or else its OutcomeUnknown.
func (g *graph) checkAgreement(isLog bool) map[link]*envelope {
	contracts := map[link]link{}
	for _, advert := range g.all("AdvertiseCapability") {
		contracts[advert.cid] = linkOf(dagCBORPrefix, encode(advert.body.object("capability")))
	}
	for _, offer := range g.all("Offer") {
		g.checkOffer(offer)
		g.must(offer, offer.body.link("capability") == contracts[offer.links.link("advert")], "name its advert's contract")
	}

	type place struct {
		offer, parent link
		ordinal       int64
	}
	used := map[place]bool{}
	for _, task := range g.all("TaskStart") {
		g.checkTask(task)
		at := place{task.links.link("offer"), task.links.link("parent"), task.body.integer("ordinal")}
		g.must(task, !used[at], "have an ordinal of its own")
		used[at] = true
	}

	for _, word := range g.all("TaskDone", "Refusal", "TaskProgress") {
		task := g.taskOf(word)
		g.checkParties(word, task.audience, task.sender)
	}
	for _, word := range g.all("OutcomeUnknown", "TaskCancel", "TaskReply") {
		task := g.taskOf(word)
		g.checkParties(word, task.sender, task.audience)
	}
	for _, reply := range g.all("TaskReply") {
		question := g.find(reply, reply.links.link("question"), "TaskProgress")
		g.must(reply, question.links.link("task") == reply.links.link("task"), "answer a question of its task")
	}
	for _, receipt := range g.all("TaskDone") {
		g.checkReceipt(receipt)
		g.checkChildren(receipt, isLog)
	}
	return g.endings()
}

func (g *graph) endings() map[link]*envelope {
	endings := map[link]*envelope{}
	for _, ending := range g.all("TaskDone", "Refusal") {
		task := ending.links.link("task")
		g.must(ending, endings[task] == nil, "be the only end of its task")
		endings[task] = ending
	}
	for _, unknown := range g.all("OutcomeUnknown") {
		if task := unknown.links.link("task"); endings[task] == nil {
			endings[task] = unknown
		}
	}
	return endings
}

func (g *graph) checkOffer(offer *envelope) {
	intent, advert := g.intentOf(offer), g.advertOf(offer)
	contract, features := offer.body.link("capability"), offer.body.texts("features")
	query := intent.body.object("query")
	g.must(offer, offer.sender == advert.sender, "be signed by its advert's sender")
	g.must(offer, offer.audience == intent.sender, "be addressed to its Intent's sender")
	g.must(offer, !advert.body.flag("withdrawn"), "not rest on a withdrawal")
	g.must(offer, !query.has("capability") || query.link("capability") == contract,
		"be for the contract that its Intent names")
	g.must(offer, !query.has("providers") || contains(query.texts("providers"), offer.sender),
		"be by a provider that its Intent names")
	g.must(offer, offer.body.integer("tasks") <= intent.body.integer("tasks"),
		"cover no more tasks than its Intent asks for")
	g.must(offer, sameSet(features, query.texts("features")), "have exactly its Intent's features")
	g.must(offer, containsAll(advert.body.texts("features"), features), "have only features of its advert")
	for _, term := range []*envelope{offer, intent, advert} {
		g.must(term, term.trace == "", "have no trace")
	}

	if offer.links.has("counter") {
		counter := g.find(offer, offer.links.link("counter"), "Negotiate")
		earlier := g.offerOf(counter)
		g.must(counter, counter.trace == "", "have no trace")
		g.must(offer, counter.sender == offer.audience, "answer a counter by its audience")
		g.must(offer,
			earlier.sender == offer.sender &&
				earlier.body.link("capability") == contract &&
				earlier.links.link("intent") == intent.cid,
			"answer a counter to an Offer with the same sender, contract and Intent")
	}
}

func (g *graph) checkTask(task *envelope) {
	offer := g.offerOf(task)
	query := g.intentOf(offer).body.object("query")
	g.must(task, task.sender == offer.audience, "be signed by its Offer's audience")
	g.must(task, task.audience == offer.sender, "be addressed to its Offer's sender")
	g.must(task, task.body.integer("ordinal") < offer.body.integer("tasks"), "have an ordinal below its Offer's tasks")
	g.must(task, offer.time-clockSkew <= task.time && task.time <= offer.expiry, "be dated while its Offer holds")
	g.must(task, task.body.integer("deadline") >= task.time, "have a deadline no earlier than its time")
	g.must(task, !query.has("maxPrice") || priceOf(offer.body, "price").within(priceOf(query, "maxPrice")),
		"accept a price within its Intent's limit")
	g.must(task, task.links.has("parent") == task.body.has("depth"), "have both a parent and a depth, or neither")
}

func (g *graph) checkParties(word *envelope, speaker, hearer string) {
	g.must(word, word.sender == speaker, "be signed by "+speaker)
	g.must(word, word.audience == hearer || word.audience == "", "be addressed to "+hearer)
	g.must(word, word.trace == g.taskOf(word).trace, "be on its task's trace")
}

func (g *graph) checkReceipt(receipt *envelope) {
	task := g.taskOf(receipt)
	offer, body := g.offerOf(task), receipt.body
	completed := body.text("status") == "completed"
	hasOutput := body.integer("chunks") > 0 || completed && !body.has("chunks")
	g.must(receipt, receipt.links.link("offer") == offer.cid, "link its task's Offer")
	g.must(receipt, body.link("input") == task.body.link("input"), "commit to its task's input")
	g.must(receipt, body.link("capability") == offer.body.link("capability"), "name its Offer's contract")
	g.must(receipt, priceOf(body, "price") == priceOf(offer.body, "price"), "name its Offer's price")
	g.must(receipt, body.integer("started") <= body.integer("ended"), "not end before it starts")
	g.must(receipt, body.has("error") != completed, "have an error exactly if it is not completed")
	g.must(receipt, body.has("output") == hasOutput, "have an output exactly if there was one")
	for _, cid := range receipt.links.links("replies") {
		reply := g.find(receipt, cid, "TaskReply")
		g.must(receipt, reply.links.link("task") == task.cid, "link only replies of its task")
	}
}

func (g *graph) checkChildren(receipt *envelope, isLog bool) {
	task := g.taskOf(receipt)
	for _, cid := range receipt.links.links("children") {
		// Delegated work is in the logs of its own parties only.
		if isLog && g.byCID[cid] == nil {
			continue
		}
		child := g.taskOf(g.find(receipt, cid, "TaskDone", "Refusal", "OutcomeUnknown"))
		g.must(receipt, child.isDelegatedBy(task), "link only children that its task delegated")
	}
}

func (e *envelope) isDelegatedBy(parent *envelope) bool {
	return e.links.link("parent") == parent.cid &&
		e.sender == parent.audience &&
		e.trace == parent.trace &&
		e.body.integer("depth") == parent.body.integer("depth")+1
}
