package table

import "errors"

// ParseDelimiter reads the name of a cell delimiter, or the character itself.
func ParseDelimiter(name string) (byte, error) {
	delimiters := map[string]byte{"comma": ',', ",": ',', "semicolon": ';', ";": ';', "tab": '\t', "\t": '\t', `\t`: '\t', "pipe": '|', "|": '|'}
	if delimiter, ok := delimiters[name]; ok {
		return delimiter, nil
	}
	return 0, errors.New("use comma, semicolon, tab or pipe")
}

// ParseDecimal reads the name of a decimal mark, or the character itself.
func ParseDecimal(name string) (byte, error) {
	marks := map[string]byte{"point": '.', ".": '.', "comma": ',', ",": ','}
	if mark, ok := marks[name]; ok {
		return mark, nil
	}
	return 0, errors.New("use point or comma")
}
