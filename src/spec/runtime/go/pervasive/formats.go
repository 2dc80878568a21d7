package pervasive

import (
	"net/netip"
	"regexp"
	"strconv"
	"strings"
	"time"
	"unicode/utf8"
)

const (
	longestFormat = 320

	space  = `\t-\r \x{a0}\x{1680}\x{2000}-\x{200a}\x{2028}\x{2029}\x{202f}\x{205f}\x{3000}\x{feff}`
	scheme = `[A-Za-z][A-Za-z0-9+.-]*:`
	atom   = `[A-Za-z0-9!#$%&'*+/=?^_\x60{|}~-]+`
	label  = `[A-Za-z0-9](?:[A-Za-z0-9-]*[A-Za-z0-9])?`
	octet  = `(?:25[0-5]|2[0-4]\d|1\d\d|[1-9]?\d)`
)

var (
	dateSyntax     = whole(`\d{4}-\d\d-\d\d`)
	timeSyntax     = whole(`(\d\d):(\d\d):(\d\d(?:\.\d+)?)(?:[Zz]|([+-])(\d\d)(?::?(\d\d))?)`)
	durationSyntax = whole(`P(?:(\d+Y)?(\d+M)?(\d+D)?(T(\d+H)?(\d+M)?(\d+S)?)?|\d+W)`)
	labelSyntax    = whole(label)
	timeSeparator  = regexp.MustCompile(`[Tt` + space + `]`)
	longGroup      = regexp.MustCompile(`[[:xdigit:]]{5}`)
)

// formats are those that the node checks. Any other is only a note to the reader.
var formats = map[string]func(string) bool{
	"date":      short(isDate),
	"time":      short(isTime),
	"date-time": short(isDateTime),
	"duration":  short(isDuration),
	"email":     short(whole(atom + `(?:\.` + atom + `)*@(?:` + label + `\.)+` + label).MatchString),
	"hostname":  short(isHostname),
	"ipv4":      short(whole(`(?:` + octet + `\.){3}` + octet).MatchString),
	"ipv6":      short(isIPv6),
	"uuid":      short(whole(`(?i:urn:uuid:)?[[:xdigit:]]{8}-(?:[[:xdigit:]]{4}-){3}[[:xdigit:]]{12}`).MatchString),
	"uri":       whole(scheme + `[^` + space + `]*`).MatchString,
	"uri-reference": whole(
		`(?:(?:` + scheme + `)?//?)?(?:[^\\#` + space + `][^#` + space + `]*)?(?:#[^\\` + space + `]*)?`,
	).MatchString,
}

func whole(expression string) *regexp.Regexp {
	return regexp.MustCompile(`^(?:` + expression + `)$`)
}

func short(check func(string) bool) func(string) bool {
	return func(text string) bool { return utf8.RuneCountInString(text) <= longestFormat && check(text) }
}

func isDate(text string) bool {
	_, err := time.Parse("2006-01-02", text)
	return err == nil && dateSyntax.MatchString(text)
}

func isTime(text string) bool {
	match := timeSyntax.FindStringSubmatch(text)
	if match == nil {
		return false
	}
	group := func(index int) float64 {
		number, _ := strconv.ParseFloat(match[index], 64) // A group that is absent counts as 0.
		return number
	}
	hour, minute, second, zoneHour, zoneMinute := group(1), group(2), group(3), group(5), group(6)
	if zoneHour > 23 || zoneMinute > 59 {
		return false
	}
	if hour <= 23 && minute <= 59 && second < 60 {
		return true
	}
	// A leap second ends a day in UTC.
	if match[4] == "-" {
		zoneHour, zoneMinute = -zoneHour, -zoneMinute
	}
	hour, minute = hour-zoneHour, minute-zoneMinute
	if minute < 0 {
		hour--
	}
	return (hour == 23 || hour == -1) && (minute == 59 || minute == -1) && second < 61
}

func isDateTime(text string) bool {
	parts := timeSeparator.Split(text, -1)
	return len(parts) == 2 && isDate(parts[0]) && isTime(parts[1])
}

func isDuration(text string) bool {
	return text != "P" && !strings.HasSuffix(text, "T") && durationSyntax.MatchString(text)
}

func isHostname(text string) bool {
	name := strings.TrimSuffix(text, ".")
	for _, part := range strings.Split(name, ".") {
		if len(part) > 63 || !labelSyntax.MatchString(part) {
			return false
		}
	}
	return len(name) <= 253
}

func isIPv6(text string) bool {
	address, err := netip.ParseAddr(text)
	return err == nil && address.Is6() && address.Zone() == "" && !longGroup.MatchString(text)
}
