package evidence

import "regexp"

// A pattern is an ECMAScript regular expression. The protocol's go beyond package regexp in two ways:
// \uXXXX, and a negative lookahead at the very start.
type pattern struct {
	source           string
	wanted, unwanted *regexp.Regexp
}

var (
	unicodeEscape    = regexp.MustCompile(`\\u([0-9a-fA-F]{4})`)
	leadingLookahead = regexp.MustCompile(`^\^\(\?!([^()]*)\)(.*)$`)
)

func (p *pattern) UnmarshalText(source []byte) (err error) {
	p.source = string(source)
	expression := unicodeEscape.ReplaceAllString(p.source, `\x{$1}`)
	if parts := leadingLookahead.FindStringSubmatch(expression); parts != nil {
		if p.unwanted, err = regexp.Compile("^(?:" + parts[1] + ")"); err != nil {
			return err
		}
		expression = "^" + parts[2]
	}
	p.wanted, err = regexp.Compile(expression)
	return err
}

func (p *pattern) matches(text string) bool {
	return p.wanted.MatchString(text) && (p.unwanted == nil || !p.unwanted.MatchString(text))
}
