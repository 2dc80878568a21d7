package evidence

func (g *graph) report(root *envelope, endings map[link]*envelope, ps payloads) *Evidence {
	evidence := &Evidence{
		Root:      root.cid.String(),
		Exporter:  root.sender,
		Scope:     root.body.text("scope"),
		Overlay:   root.overlay,
		Trace:     root.trace,
		Unchecked: []string{"whether inputs and outputs fit their media types and the contract's schemas"},
	}
	if g.all("Policy") != nil {
		evidence.Unchecked = append(evidence.Unchecked,
			"whether the rules of policies hold: decisions are taken at the provider's word")
	}
	if g.all("Attest") != nil {
		evidence.Unchecked = append(evidence.Unchecked,
			"whether attestations held at the time, and who may issue them")
	}
	denied := map[link]bool{}
	for _, denial := range g.all("Denial") {
		denied[denial.links.link("task")] = true
	}
	for _, start := range g.all("TaskStart") {
		t := g.reportTask(start, ps)
		t.Denied = denied[start.cid]
		if ending := endings[start.cid]; ending != nil {
			t.end(ending)
		}
		evidence.Tasks = append(evidence.Tasks, t)
	}
	return evidence
}

func (g *graph) reportTask(start *envelope, ps payloads) *Task {
	offer := g.offerOf(start)
	contract := g.advertOf(offer).body.object("capability")
	t := &Task{
		CID:       start.cid.String(),
		Trace:     start.trace,
		Status:    "open",
		Requester: start.sender,
		Provider:  offer.sender,
		Contract:  offer.body.link("capability").String(),
		Name:      contract.text("name"),
		Version:   contract.text("version"),
		Price:     priceOf(offer.body, "price"),
		Input:     ps.value(start.body.link("input")),
		payloads:  ps,
	}
	for _, cid := range offer.policies() {
		t.Policies = append(t.Policies, cid.String())
	}
	return t
}

func (t *Task) end(ending *envelope) {
	body := ending.body
	switch ending.kind {
	case "Refusal":
		t.Status, t.ErrorCode = "refused", body.text("code")
	case "OutcomeUnknown":
		t.Status, t.ErrorCode = "unknown", body.text("code")
	case "TaskDone":
		t.Status, t.ErrorCode = body.text("status"), body.object("error").text("code")
		t.Receipt, t.Streamed = ending.cid.String(), body.has("chunks")
		if t.Streamed {
			t.lastChunk = body.link("output")
		} else {
			t.Output = t.payloads.value(body.link("output"))
		}
	}
}
