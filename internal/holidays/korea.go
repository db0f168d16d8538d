package holidays

import (
	"slices"
	"time"
)

const firstKoreanYear = 2000

// koreanLunar gives, by year and as month × 100 + day, the lunar New Year,
// Buddha's birthday and Chuseok. Libraries for the Chinese calendar will not do:
// its new moons are dated an hour west, which moves the New Year of 2027.
var koreanLunar = [][3]int{
	{205, 511, 912}, {124, 501, 1001}, {212, 519, 921}, {201, 508, 911}, {122, 526, 928}, // 2000
	{209, 515, 918}, {129, 505, 1006}, {218, 524, 925}, {207, 512, 914}, {126, 502, 1003},
	{214, 521, 922}, {203, 510, 912}, {123, 528, 930}, {210, 517, 919}, {131, 506, 908}, // 2010
	{219, 525, 927}, {208, 514, 915}, {128, 503, 1004}, {216, 522, 924}, {205, 512, 913},
	{125, 430, 1001}, {212, 519, 921}, {201, 508, 910}, {122, 527, 929}, {210, 515, 917}, // 2020
	{129, 505, 1006}, {217, 524, 925}, {207, 513, 915}, {127, 502, 1003}, {213, 520, 922},
	{203, 509, 912}, {123, 528, 1001}, {211, 516, 919}, {131, 506, 908}, {219, 525, 927}, // 2030
	{208, 515, 916}, {128, 503, 1004}, {215, 522, 924}, {204, 511, 913}, {124, 430, 1002},
	{212, 518, 921}, {201, 507, 910}, {122, 526, 928}, {210, 516, 917}, {130, 505, 1005}, // 2040
	{217, 524, 925}, {206, 513, 915}, {126, 502, 1004}, {214, 520, 922}, {202, 509, 911},
	{123, 528, 930}, // 2050
}

// koreanDecreed are election days and the holidays declared for one year.
var koreanDecreed = map[int][]int{
	2000: {413}, 2002: {613, 701, 1219}, 2004: {415}, 2006: {531}, 2007: {1219}, 2008: {409}, 2010: {602},
	2012: {411, 1219}, 2014: {604}, 2015: {814}, 2016: {413, 506}, 2017: {509, 1002}, 2018: {613},
	2020: {415, 817}, 2022: {309, 601}, 2023: {1002}, 2024: {410, 1001}, 2025: {127, 603}, 2026: {603}, 2028: {412},
}

func korea(year int) []time.Time {
	const never = 9999
	type holiday struct {
		date       int
		applies    bool
		madeUpFrom int  // since this year, a lost day is made up on the next working day
		threeDays  bool // the eve and the morrow are free too, and a Saturday is not lost
	}
	list := []holiday{
		{101, true, never, false}, {301, true, 2022, false}, {405, year <= 2005, never, false},
		{501, year >= 2026, 2026, false}, {505, true, 2014, false}, {606, true, never, false},
		{717, year <= 2007 || year >= 2026, 2026, false}, {815, true, 2021, false}, {1003, true, 2021, false},
		{1009, year >= 2013, 2021, false}, {1225, true, 2023, false},
	}
	if i := year - firstKoreanYear; i >= 0 && i < len(koreanLunar) {
		lunar := koreanLunar[i]
		list = append(list, holiday{lunar[0], true, 2014, true}, holiday{lunar[1], true, 2023, false}, holiday{lunar[2], true, 2014, true})
	}
	dayOf := func(date int) time.Time { return time.Date(year, time.Month(date/100), date%100, 0, 0, 0, 0, time.UTC) }
	var days, lost []time.Time
	for _, h := range list {
		if !h.applies {
			continue
		}
		span := []time.Time{dayOf(h.date)}
		if h.threeDays {
			span = append(span, span[0].AddDate(0, 0, -1), span[0].AddDate(0, 0, 1))
		}
		for _, day := range span {
			onWeekend := day.Weekday() == time.Sunday || day.Weekday() == time.Saturday && !h.threeDays
			if (onWeekend && year >= h.madeUpFrom || slices.Contains(days, day) && year >= 2014) && !slices.Contains(lost, day) {
				lost = append(lost, day)
			}
			days = append(days, day)
		}
	}
	for _, date := range koreanDecreed[year] {
		days = append(days, dayOf(date))
	}
	for _, day := range lost {
		for slices.Contains(days, day) || day.Weekday() == time.Saturday || day.Weekday() == time.Sunday {
			day = day.AddDate(0, 0, 1)
		}
		days = append(days, day)
	}
	return days
}
