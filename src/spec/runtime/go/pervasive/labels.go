package pervasive

import "context"

var cidSyntax = whole(`bafy[a-z2-7]{55}`)

// Resolve is for a contract whose policies the spec names by label. Each node has its own policy behind a label,
// and so its own contract. This gives the best provider's, with this node's policies to bind every task as well.
func (c *Contract[In, Out]) Resolve(ctx context.Context, d Daemon, options *CallOptions) (*Contract[In, Out], error) {
	if c.CID != "" {
		return c, nil
	}
	held, err := policiesByLabel(ctx, d)
	if err != nil {
		return nil, err
	}
	bound := *c
	bound.Policies = nil
	for _, policy := range c.Policies {
		if !cidSyntax.MatchString(policy) {
			if held[policy] == "" {
				return nil, Errorf("NOT_FOUND", "%s needs the policy %s. Add it to this node under that label.", c.Name, policy)
			}
			policy = held[policy]
			bound.ownPolicies = append(bound.ownPolicies, policy)
		}
		bound.Policies = append(bound.Policies, policy)
	}
	offers, err := gather(ctx, d, fields{"name": c.Name, "version": c.Version}, bound.terms(orDefault(options)))
	if err != nil {
		return nil, err
	}
	for _, offer := range offers {
		if c.checkTypes(offer.IO) == nil {
			bound.CID = offer.Capability.CID
			return &bound, nil
		}
	}
	return nil, Errorf("NO_PROVIDER", "Nobody offers %s %s with the spec's input and output", c.Name, c.Version)
}

func (c *Contract[In, Out]) unresolved() *Error {
	return Errorf("INVALID_ARGUMENT", "%s names a policy by a label. Resolve the contract first.", c.Name)
}

func policiesByLabel(ctx context.Context, d Daemon) (map[string]string, error) {
	var held struct {
		Policies []struct {
			CID    string
			Labels []string
		}
	}
	err := d.ask(ctx, "/v1/policies", nil, &held)
	cids := map[string]string{}
	for _, policy := range held.Policies {
		for _, label := range policy.Labels {
			cids[label] = policy.CID
		}
	}
	return cids, err
}
