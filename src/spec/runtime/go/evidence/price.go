package evidence

import "math/big"

// A Price is what one task costs: a decimal amount of a unit.
type Price struct {
	Amount string
	Unit   string
}

func priceOf(fields object, name string) Price {
	price := fields.object(name)
	return Price{Amount: price.text("amount"), Unit: price.text("unit")}
}

func (p Price) within(limit Price) bool {
	amount, ok := new(big.Rat).SetString(p.Amount)
	most, limited := new(big.Rat).SetString(limit.Amount)
	return ok && limited && (amount.Sign() == 0 || p.Unit == limit.Unit && amount.Cmp(most) <= 0)
}
