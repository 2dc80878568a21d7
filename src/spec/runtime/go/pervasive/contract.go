package pervasive

// Price is a decimal, such as "0.25", with its unit. The zero value is free.
type Price struct {
	Amount string `json:"amount"`
	Unit   string `json:"unit"`
}

func (p Price) String() string { return p.Amount + " " + p.Unit }

func (p Price) filled() Price { return Price{firstOf(p.Amount, "0"), firstOf(p.Unit, "credit")} }

// SLO is the service level that a provider aims for.
type SLO struct {
	// Latency is the milliseconds within which a task usually ends.
	Latency *int64 `json:"latency,omitempty"`
	// Availability is from 0 to 1.
	Availability *float64 `json:"availability,omitempty"`
}

// Contract is one capability of a spec.
type Contract[In, Out any] struct {
	Name    string
	Version string
	// CID is the hash of all but the price, SLO and tags. While a policy is a label, only Resolve can give it.
	CID   string
	Input Ports[In]
	// Output describes, for a stream, each chunk.
	Output      Ports[Out]
	Description string
	Signature   string
	Idempotent  bool
	SideEffects string
	Tags        []string
	// Price is what a provider asks, and the most that a client pays.
	Price Price
	SLO   SLO
	// Policies are the CIDs or labels of the policies that bind every task.
	Policies []string

	// ownPolicies are this node's behind the labels, which a provider's contract need not name.
	ownPolicies []string
}

// Receipt is a provider's signed account of a task. In a Result it is the daemon's word, which CheckReceipt
// does not take.
type Receipt struct {
	CID       string `json:"cid"`
	Trace     string `json:"trace"`
	Task      string `json:"task"`
	Provider  string `json:"provider"`
	Requester string `json:"requester"`
	Status    string `json:"status"`
	Price     Price  `json:"price"`
}
