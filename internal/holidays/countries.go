package holidays

import (
	"time"

	"github.com/rickar/cal/v2"
	"github.com/rickar/cal/v2/ar"
	"github.com/rickar/cal/v2/at"
	"github.com/rickar/cal/v2/au"
	"github.com/rickar/cal/v2/be"
	"github.com/rickar/cal/v2/bg"
	"github.com/rickar/cal/v2/bj"
	"github.com/rickar/cal/v2/br"
	"github.com/rickar/cal/v2/ca"
	"github.com/rickar/cal/v2/ch"
	"github.com/rickar/cal/v2/cy"
	"github.com/rickar/cal/v2/cz"
	"github.com/rickar/cal/v2/de"
	"github.com/rickar/cal/v2/dk"
	"github.com/rickar/cal/v2/ee"
	"github.com/rickar/cal/v2/es"
	"github.com/rickar/cal/v2/fi"
	"github.com/rickar/cal/v2/fr"
	"github.com/rickar/cal/v2/gb"
	"github.com/rickar/cal/v2/gr"
	"github.com/rickar/cal/v2/hr"
	"github.com/rickar/cal/v2/hu"
	"github.com/rickar/cal/v2/id"
	"github.com/rickar/cal/v2/ie"
	"github.com/rickar/cal/v2/is"
	"github.com/rickar/cal/v2/it"
	"github.com/rickar/cal/v2/jp"
	"github.com/rickar/cal/v2/ke"
	"github.com/rickar/cal/v2/lt"
	"github.com/rickar/cal/v2/lu"
	"github.com/rickar/cal/v2/lv"
	"github.com/rickar/cal/v2/mt"
	"github.com/rickar/cal/v2/mw"
	"github.com/rickar/cal/v2/mx"
	"github.com/rickar/cal/v2/nc"
	"github.com/rickar/cal/v2/nl"
	"github.com/rickar/cal/v2/no"
	"github.com/rickar/cal/v2/nz"
	"github.com/rickar/cal/v2/pl"
	"github.com/rickar/cal/v2/pt"
	"github.com/rickar/cal/v2/ro"
	"github.com/rickar/cal/v2/rs"
	"github.com/rickar/cal/v2/ru"
	"github.com/rickar/cal/v2/se"
	"github.com/rickar/cal/v2/si"
	"github.com/rickar/cal/v2/sk"
	"github.com/rickar/cal/v2/th"
	"github.com/rickar/cal/v2/ua"
	"github.com/rickar/cal/v2/us"
	"github.com/rickar/cal/v2/za"
)

type country struct {
	holidays  func(year int) []time.Time
	timeZones string // those that suggest the country
}

// countries is keyed by ISO 3166 code. Australia's holidays are its states'.
var countries = map[string]country{
	"AR":     {byRules(ar.Holidays), "America/Argentina/Buenos_Aires America/Buenos_Aires"},
	"AT":     {byRules(at.Holidays), "Europe/Vienna"},
	"AU-ACT": {byRules(au.HolidaysACT), "Australia/Canberra"},
	"AU-NSW": {byRules(au.HolidaysNSW), "Australia/Sydney"},
	"AU-NT":  {byRules(au.HolidaysNT), "Australia/Darwin"},
	"AU-QLD": {byRules(au.HolidaysQLD), "Australia/Brisbane"},
	"AU-SA":  {byRules(au.HolidaysSA), "Australia/Adelaide"},
	"AU-TAS": {byRules(au.HolidaysTAS), "Australia/Hobart"},
	"AU-VIC": {byRules(au.HolidaysVIC), "Australia/Melbourne"},
	"AU-WA":  {byRules(au.HolidaysWA), "Australia/Perth"},
	"BE":     {byRules(be.Holidays), "Europe/Brussels"},
	"BG":     {byRules(bg.Holidays), "Europe/Sofia"},
	"BJ":     {byRules(bj.Holidays), "Africa/Porto-Novo"},
	"BR":     {byRules(br.Holidays), "America/Sao_Paulo"},
	"CA":     {byRules(ca.Holidays), "America/Toronto America/Vancouver America/Edmonton America/Winnipeg America/Halifax"},
	"CH":     {byRules(ch.Holidays), "Europe/Zurich"},
	"CY":     {byRules(cy.Holidays), "Asia/Nicosia"},
	"CZ":     {byRules(cz.Holidays), "Europe/Prague"},
	"DE":     {byRules(de.Holidays), "Europe/Berlin"},
	"DK":     {byRules(dk.Holidays), "Europe/Copenhagen"},
	"EE":     {byRules(ee.Holidays), "Europe/Tallinn"},
	"ES":     {byRules(es.Holidays), "Europe/Madrid"},
	"FI":     {byRules(fi.Holidays), "Europe/Helsinki"},
	"FR":     {byRules(fr.Holidays), "Europe/Paris"},
	"GB":     {byRules(gb.Holidays), "Europe/London"},
	"GR":     {byRules(gr.Holidays), "Europe/Athens"},
	"HR":     {byRules(hr.Holidays), "Europe/Zagreb"},
	"HU":     {byRules(hu.Holidays), "Europe/Budapest"},
	"ID":     {byRules(id.Holidays), "Asia/Jakarta"},
	"IE":     {byRules(ie.Holidays), "Europe/Dublin"},
	"IS":     {byRules(is.Holidays), "Atlantic/Reykjavik"},
	"IT":     {byRules(it.Holidays), "Europe/Rome"},
	"JP":     {byRules(jp.Holidays), "Asia/Tokyo"},
	"KE":     {byRules(ke.Holidays), "Africa/Nairobi"},
	"KR":     {korea, "Asia/Seoul"},
	"LT":     {byRules(lt.Holidays), "Europe/Vilnius"},
	"LU":     {byRules(lu.Holidays), "Europe/Luxembourg"},
	"LV":     {byRules(lv.Holidays), "Europe/Riga"},
	"MT":     {byRules(mt.Holidays), "Europe/Malta"},
	"MW":     {byRules(mw.Holidays), "Africa/Blantyre"},
	"MX":     {byRules(mx.Holidays), "America/Mexico_City"},
	"NC":     {byRules(nc.Holidays), "Pacific/Noumea"},
	"NL":     {byRules(nl.Holidays), "Europe/Amsterdam"},
	"NO":     {byRules(no.Holidays), "Europe/Oslo"},
	"NZ":     {byRules(nz.Holidays), "Pacific/Auckland"},
	"PL":     {byRules(pl.Holidays), "Europe/Warsaw"},
	"PT":     {byRules(pt.Holidays), "Europe/Lisbon"},
	"RO":     {byRules(ro.Holidays), "Europe/Bucharest"},
	"RS":     {byRules(rs.Holidays), "Europe/Belgrade"},
	"RU":     {byRules(ru.Holidays), "Europe/Moscow"},
	"SE":     {byRules(se.Holidays), "Europe/Stockholm"},
	"SI":     {byRules(si.Holidays), "Europe/Ljubljana"},
	"SK":     {byRules(sk.Holidays), "Europe/Bratislava"},
	"TH":     {byRules(th.Holidays), "Asia/Bangkok"},
	"UA":     {byRules(ua.Holidays), "Europe/Kyiv Europe/Kiev"},
	"US":     {byRules(us.Holidays), "America/New_York America/Chicago America/Denver America/Los_Angeles America/Phoenix America/Detroit"},
	"ZA":     {byRules(za.Holidays), "Africa/Johannesburg"},
}

// byRules counts both a holiday and the weekday on which it is observed.
func byRules(rules []*cal.Holiday) func(int) []time.Time {
	return func(year int) []time.Time {
		var days []time.Time
		for _, rule := range rules {
			if actual, observed := rule.Calc(year); !actual.IsZero() {
				days = append(days, actual, observed)
			}
		}
		return days
	}
}
