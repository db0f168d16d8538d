package page

import (
	"encoding/json"
	"fmt"
)

// Words returns the texts of a language, "en" or "ko", by key. A text may hold placeholders such as {count}.
func Words(language string) (words map[string]string, err error) {
	content, err := files.ReadFile("assets/words/" + language + ".json")
	if err != nil {
		return nil, fmt.Errorf("%q is not a language of the page; use en or ko", language)
	}
	err = json.Unmarshal(content, &words)
	return words, err
}
