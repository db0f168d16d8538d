package detect

import (
	"strconv"
	"strings"
	"unicode"
)

// Class picks a vehicle's thresholds. The values run from 0 to NumClasses-1.
type Class uint8

// The classes of vehicle.
const (
	Truck Class = iota
	Bus
	Taxi

	NumClasses = 3
)

// noClass stands for a class that is not known.
const noClass Class = NumClasses

func (c Class) String() string {
	if c >= NumClasses {
		return "Class(" + strconv.Itoa(int(c)) + ")"
	}
	return [NumClasses]string{"truck", "bus", "taxi"}[c]
}

// ParseClass returns the class of a vehicle type: a KTSA code, or a name in
// English or Korean. Case, spaces, hyphens and underscores do not matter.
func ParseClass(vehicleType string) (Class, bool) {
	class, known := typeClasses[typeKey(vehicleType)]
	return class, known
}

// vehicleTypes lists each type's spellings. The first is the one that the
// others stand for, so remapping a code remaps its names too.
var vehicleTypes = []struct {
	class     Class
	spellings string
}{
	{Bus, "bus 버스"},
	{Bus, "11 citybus 시내버스"},
	{Bus, "12 ruralbus 농어촌버스"},
	{Bus, "13 villagebus townbus 마을버스"},
	{Bus, "14 intercitybus 시외버스"},
	{Bus, "15 expressbus 고속버스"},
	{Bus, "16 charterbus charteredbus 전세버스"},
	{Bus, "17 specialpassenger specialpassengervehicle 특수여객 특수여객자동차"},
	{Bus, "42"},
	{Bus, "51"},
	{Bus, "schoolbus 통학버스 어린이통학버스 어린이통학차량"},
	{Taxi, "taxi 택시"},
	{Taxi, "21 companytaxi corporatetaxi generaltaxi 일반택시 법인택시"},
	{Taxi, "22 ownertaxi privatetaxi personaltaxi individualtaxi 개인택시"},
	{Truck, "truck lorry freight 트럭 화물 화물차 화물자동차"},
	{Truck, "31 generalfreight generaltruck generalcargo 일반화물 일반화물자동차"},
	{Truck, "32 individualfreight individualtruck individualcargo 개별화물 개별화물자동차 개인화물"},
	{noClass, "41 noncommercial 비사업용 비사업용자동차"},
}

var typeAliases, typeClasses = indexVehicleTypes()

func indexVehicleTypes() (map[string]string, map[string]Class) {
	aliases, classes := map[string]string{}, map[string]Class{}
	for _, vehicleType := range vehicleTypes {
		spellings := strings.Fields(vehicleType.spellings)
		for _, spelling := range spellings {
			aliases[spelling] = spellings[0]
		}
		if vehicleType.class != noClass {
			classes[spellings[0]] = vehicleType.class
		}
	}
	return aliases, classes
}

// typeKey reduces all spellings of a vehicle type to one.
func typeKey(vehicleType string) string {
	plain := strings.Map(func(r rune) rune {
		if r == '_' || r == '-' || unicode.IsSpace(r) {
			return -1
		}
		return unicode.ToLower(r)
	}, vehicleType)
	if key, known := typeAliases[plain]; known {
		return key
	}
	return plain
}

// maxSpellings bounds the memory that a feed of made-up types can take.
const maxSpellings = 1024

// classifier finds the class of a vehicle type as records spell it.
type classifier struct {
	remapped map[string]Class // by typeKey
	spelled  map[string]Class // answers already worked out
	codes    [100]Class       // most feeds send two digits, which need no hashing
}

func newClassifier(types map[string]Class) classifier {
	c := classifier{remapped: remap(types), spelled: map[string]Class{}}
	for code := range c.codes {
		c.codes[code] = c.workOut(strconv.Itoa(100 + code)[1:])
	}
	return c
}

// remap keys a user's types by typeKey. If two spellings of one type disagree,
// the lowest class wins, so that the order of the map plays no part.
func remap(types map[string]Class) map[string]Class {
	remapped := map[string]Class{}
	for vehicleType, class := range types {
		key := typeKey(vehicleType)
		if other, taken := remapped[key]; !taken || class < other {
			remapped[key] = min(class, noClass)
		}
	}
	return remapped
}

func (c *classifier) classOf(vehicleType string) Class {
	if len(vehicleType) == 2 {
		if tens, ones := vehicleType[0]-'0', vehicleType[1]-'0'; tens < 10 && ones < 10 {
			return c.codes[tens*10+ones]
		}
	}
	class, known := c.spelled[vehicleType]
	if !known {
		class = c.workOut(vehicleType)
		if len(c.spelled) < maxSpellings {
			c.spelled[strings.Clone(vehicleType)] = class
		}
	}
	return class
}

func (c *classifier) workOut(vehicleType string) Class {
	key := typeKey(vehicleType)
	if class, known := c.remapped[key]; known {
		return class
	}
	if class, known := typeClasses[key]; known {
		return class
	}
	return noClass
}
