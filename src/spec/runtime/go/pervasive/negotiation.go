package pervasive

import (
	"fmt"
	"math/big"
	"strings"
)

// Offer is a provider's signed terms, with the input and output of the contract that they name.
type Offer struct {
	CID        string
	Provider   string
	Capability struct{ CID, Name, Version string }
	IO         IO
	Price      Price
	SLO        SLO
	Policies   []string
}

// IO is the alternatives of a contract's input and output.
type IO struct{ Input, Output []Port }

// Port is a media type, and the CID of its schema if it has one.
type Port struct{ Type, Schema string }

// CheckOffer gives every way in which an Offer falls short of the spec. It is acceptable if there is none.
// A maxPrice takes the place of the spec's price.
func (c *Contract[In, Out]) CheckOffer(offer Offer, maxPrice *Price) []string {
	faults := c.checkTypes(offer.IO)
	if most, offered := c.SLO.Latency, offer.SLO.Latency; most != nil && (offered == nil || *offered > *most) {
		faults = append(faults, fmt.Sprintf("it does not promise a latency of %d ms", *most))
	}
	least, offered := c.SLO.Availability, offer.SLO.Availability
	if least != nil && *least > 0 && (offered == nil || *offered < *least) {
		faults = append(faults, fmt.Sprintf("it does not promise an availability of %v", *least))
	}
	return append(faults, c.checkTerms(offer.Capability.CID, offer.Price, offer.Policies, maxPrice)...)
}

func (c *Contract[In, Out]) checkTypes(io IO) []string {
	return append(c.Input.checkPorts(io.Input), c.Output.checkPorts(io.Output)...)
}

// checkTerms checks what an Offer and a receipt both say.
func (c *Contract[In, Out]) checkTerms(cid string, price Price, policies []string, maxPrice *Price) (faults []string) {
	if c.CID == "" {
		return []string{c.unresolved().Message}
	}
	for _, policy := range c.Policies {
		if !contains(policies, policy) {
			faults = append(faults, "it does not bind the policy "+policy)
		}
	}
	if limit := c.limit(maxPrice); !within(price, limit) {
		faults = append(faults, fmt.Sprintf("its price, %v, is not within %v", price, limit))
	}
	if cid != c.CID {
		faults = append(faults, "it is for the contract "+cid+", not "+c.CID)
	}
	return faults
}

func (c *Contract[In, Out]) limit(maxPrice *Price) Price {
	if maxPrice != nil {
		return maxPrice.filled()
	}
	return c.Price.filled()
}

func within(price, limit Price) bool {
	amount, readable := new(big.Rat).SetString(price.Amount)
	most, limited := new(big.Rat).SetString(limit.Amount)
	return readable && limited && (amount.Sign() == 0 || price.Unit == limit.Unit && amount.Cmp(most) <= 0)
}

func (p Ports[T]) checkPorts(offered []Port) []string {
	wanted := make([]Port, len(p.forms))
	for i, form := range p.forms {
		wanted[i].Type = form.Type
		if form.Schema != nil {
			wanted[i].Schema = form.Schema.CID
		}
	}
	if describe(offered) == describe(wanted) {
		return nil
	}
	return []string{fmt.Sprintf("its %s is %s, not %s", p.side, describe(offered), describe(wanted))}
}

func describe(ports []Port) string {
	names := make([]string, len(ports))
	for i, port := range ports {
		names[i] = port.Type
		if port.Schema != "" {
			names[i] += " (" + port.Schema + ")"
		}
	}
	return strings.Join(names, " or ")
}
