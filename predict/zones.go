package predict

import (
	"fmt"
	"strings"
)

// CheckZones reports whether the model was trained on these zones, and names the
// difference if not. Their order is free. Zones match by id, or else by name.
func (m *Model) CheckZones(zones []Zone) error {
	_, err := m.matchZones(zones)
	return err
}

// matchZones returns, for each of the model's zones, its position in zones.
func (m *Model) matchZones(zones []Zone) ([]int, error) {
	places, lacking, extra := match(m.header.Zones, zones, func(z Zone) string { return z.ID })
	if len(lacking)+len(extra) == 0 {
		return places, nil
	}
	byName, lackingNames, extraNames := match(m.header.Zones, zones, func(z Zone) string { return z.Name })
	if len(lackingNames)+len(extraNames) == 0 {
		return byName, nil
	}
	if len(lackingNames) < len(lacking) {
		lacking, extra = lackingNames, extraNames
	}
	var differences []string
	if len(lacking) > 0 {
		differences = append(differences, "only in the model: "+listZones(lacking))
	}
	if len(extra) > 0 {
		differences = append(differences, "not in the model: "+listZones(extra))
	}
	return nil, fmt.Errorf("the model's %d zones differ from the %d given (%s); use the zones that it was trained on, or train a model on these",
		len(m.header.Zones), len(zones), strings.Join(differences, "; "))
}

// match pairs zones by a key. An empty or repeated key matches nothing.
func match(wanted, given []Zone, key func(Zone) string) (places []int, lacking, extra []Zone) {
	const ambiguous = -1
	byKey := make(map[string]int, len(given))
	for place, zone := range given {
		if _, repeated := byKey[key(zone)]; repeated || key(zone) == "" {
			place = ambiguous
		}
		byKey[key(zone)] = place
	}
	taken := make([]bool, len(given))
	for _, zone := range wanted {
		if place, ok := byKey[key(zone)]; ok && place != ambiguous && !taken[place] {
			places, taken[place] = append(places, place), true
		} else {
			lacking = append(lacking, zone)
		}
	}
	for place, zone := range given {
		if !taken[place] {
			extra = append(extra, zone)
		}
	}
	return places, lacking, extra
}

func listZones(zones []Zone) string {
	const shown = 5
	var names []string
	for _, zone := range zones[:min(len(zones), shown)] {
		name := zone.ID
		if zone.Name != "" && zone.Name != zone.ID {
			name += " " + zone.Name
		}
		names = append(names, name)
	}
	if len(zones) > shown {
		return fmt.Sprintf("%s and %d more", strings.Join(names, ", "), len(zones)-shown)
	}
	return strings.Join(names, ", ")
}
