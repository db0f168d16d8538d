package boundary

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"golang.org/x/text/unicode/norm"

	"tachostream/internal/geo"
)

// Patterns for property names, the most telling first.
var (
	idPatterns = compileAll(
		`^(zone_?id|zone_?code|code|geoid\d*)$`,
		`(cd|code|코드)\d*$|^adm_sect_c$|^gid_\d$|^iso`,
		`^@?id$|[_ ]id$|^(location|district|area)id$|^(zone|key|ref)$|num(ber|be)?$`,
	)
	namePatterns = compileAll(
		`^(zone_?name|name)$`,
		`kor_nm$`,
		`(nm|name|명)(_?\d+)?$|^(nom|nombre|label|title|zone|district|borough|ward|community|시군구)$`,
		`name`,
	)
	// Row numbers change with every export, so they are the last resort.
	rowNumber = regexp.MustCompile(`(?i)^(objectid.*|fid|gid|ogc_fid|cartodb_id|esri_pk|.*_oid)$`)
)

func compileAll(patterns ...string) []*regexp.Regexp {
	var compiled []*regexp.Regexp
	for _, pattern := range patterns {
		compiled = append(compiled, regexp.MustCompile("(?i)"+pattern))
	}
	return compiled
}

// property sums up one property over all features.
type property struct {
	name, example string
	distinct      int
	complete      bool // every feature has a value
}

type properties []property

func describe(features []geo.Feature) properties {
	values, filled := map[string]map[string]bool{}, map[string]int{}
	examples := map[string]string{}
	for _, feature := range features {
		for name, value := range feature.Properties {
			if value == "" {
				continue
			}
			if values[name] == nil {
				values[name], examples[name] = map[string]bool{}, value
			}
			values[name][value] = true
			filled[name]++
		}
	}
	var list properties
	for _, name := range geo.PropertyNames(features) {
		list = append(list, property{name, examples[name], len(values[name]), filled[name] == len(features)})
	}
	return list
}

func (list properties) String() string {
	var texts []string
	for _, p := range list[:min(len(list), 30)] {
		texts = append(texts, fmt.Sprintf("%s (%.30q)", p.name, p.example))
	}
	return cmp.Or(strings.Join(texts, ", "), "none")
}

// find returns the file's own spelling of a property.
func (list properties) find(flag, name string) (string, error) {
	at := slices.IndexFunc(list, func(p property) bool { return p.name == name })
	if at < 0 {
		at = slices.IndexFunc(list, func(p property) bool { return strings.EqualFold(p.name, name) })
	}
	if at < 0 {
		return "", fmt.Errorf("%s: there is no property %q; the properties are %s", flag, name, list)
	}
	return list[at].name, nil
}

// choose settles the id and name properties. Either may come out empty.
func (list properties) choose(wantedID, wantedName string) (id, name string, err error) {
	named := list.best(namePatterns, func(property) bool { return true })
	name = named.name
	if wantedName != "" {
		if name, err = list.find("--zone-name", wantedName); err != nil {
			return "", "", err
		}
	}
	if wantedID != "" {
		id, err = list.find("--zone-id", wantedID)
		return id, name, err
	}
	// A code with fewer values than there are names belongs to a larger area.
	coded := list.best(idPatterns, func(p property) bool {
		return p.complete && p.distinct >= named.distinct && !rowNumber.MatchString(p.name)
	})
	if coded.name == "" && named.complete {
		return named.name, name, nil
	}
	if coded.name == "" {
		coded = list.best([]*regexp.Regexp{rowNumber}, func(p property) bool { return p.complete })
	}
	return coded.name, name, nil
}

// best returns the property that tells the most features apart among those of
// the first pattern that matches, unless a later one tells twice as many apart:
// a file of districts often names their province too.
func (list properties) best(patterns []*regexp.Regexp, suits func(property) bool) property {
	var best property
	for _, pattern := range patterns {
		var leader property
		for _, p := range list {
			if pattern.MatchString(p.name) && suits(p) && p.distinct > leader.distinct {
				leader = p
			}
		}
		if leader.distinct > 0 && leader.distinct >= 2*best.distinct {
			best = leader
		}
	}
	return best
}

// Filter keeps the features whose property matches.
type Filter struct {
	property string
	pattern  *regexp.Regexp
}

// ParseFilter reads PROPERTY=VALUE. The value may use * and ?, and list
// alternatives between commas.
func ParseFilter(text string) (Filter, error) {
	name, values, found := strings.Cut(norm.NFC.String(text), "=")
	if name = strings.TrimSpace(name); !found || name == "" {
		return Filter{}, fmt.Errorf("%q is not PROPERTY=VALUE, as in 'code=11*'", text)
	}
	var choices []string
	for value := range strings.SplitSeq(values, ",") {
		choices = append(choices, strings.NewReplacer(`\*`, ".*", `\?`, ".").Replace(regexp.QuoteMeta(strings.TrimSpace(value))))
	}
	pattern, err := regexp.Compile("(?is)^(" + strings.Join(choices, "|") + ")$")
	return Filter{name, pattern}, err
}

// compile returns a test that passes the features which match every filter.
func (list properties) compile(filters []Filter) (func(*geo.Feature) bool, error) {
	filters = slices.Clone(filters)
	for i := range filters {
		var err error
		if filters[i].property, err = list.find("--zone-filter", filters[i].property); err != nil {
			return nil, err
		}
	}
	return func(feature *geo.Feature) bool {
		return !slices.ContainsFunc(filters, func(f Filter) bool { return !f.pattern.MatchString(feature.Properties[f.property]) })
	}, nil
}
