package api_test

import (
	"bytes"
	"encoding/json"
	"fmt"
	"maps"
	"mime"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"sync"
	"testing"

	"github.com/santhosh-tekuri/jsonschema/v6"
	"go.yaml.in/yaml/v3"

	"tachostream/internal/contract"
)

type object = map[string]any

// documents holds the contracts, with every object closed: a field that they do
// not describe fails a test, though clients are told to expect new ones.
type documents struct {
	byName   map[string]object
	mutex    sync.Mutex
	compiler *jsonschema.Compiler
}

var contracts = sync.OnceValue(func() *documents {
	d := &documents{byName: map[string]object{}, compiler: jsonschema.NewCompiler()}
	d.compiler.AssertFormat()
	for _, name := range []string{"openapi.yaml", "asyncapi.yaml", "messages.yaml"} {
		var document object
		if err := yaml.Unmarshal(must(contract.Files.ReadFile(name)), &document); err != nil {
			panic(fmt.Errorf("%s: %w", name, err))
		}
		walk(document, "", func(_ string, o object) {
			if _, isOpen := o["additionalProperties"]; o["properties"] != nil && o["type"] != nil && !isOpen && o["id"] == nil {
				o["additionalProperties"] = false
			}
		})
		d.byName[name] = document
		if err := d.compiler.AddResource("mem:///"+name, must(jsonschema.UnmarshalJSON(bytes.NewReader(must(json.Marshal(document)))))); err != nil {
			panic(err)
		}
	}
	return d
})

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

var escapePointer = strings.NewReplacer("~", "~0", "/", "~1", "{", "%7B", "}", "%7D").Replace

// walk visits every object with its JSON pointer.
func walk(node any, pointer string, visit func(string, object)) {
	switch node := node.(type) {
	case object:
		visit(pointer, node)
		for key, child := range node {
			walk(child, pointer+"/"+escapePointer(key), visit)
		}
	case []any:
		for i, child := range node {
			walk(child, pointer+"/"+strconv.Itoa(i), visit)
		}
	}
}

// dig follows keys and indices, separated by dots, and returns nil where they lead nowhere.
func dig(node any, path string) any {
	for key := range strings.SplitSeq(path, ".") {
		if list, isList := node.([]any); isList {
			index, err := strconv.Atoi(key)
			if err != nil || index >= len(list) {
				return nil
			}
			node = list[index]
		} else {
			o, _ := node.(object)
			node = o[key]
		}
	}
	return node
}

func (d *documents) schema(location string) (*jsonschema.Schema, error) {
	d.mutex.Lock()
	defer d.mutex.Unlock()
	return d.compiler.Compile("mem:///" + location)
}

func (d *documents) validate(location string, value []byte) error {
	schema, err := d.schema(location)
	if err != nil {
		return err
	}
	instance, err := jsonschema.UnmarshalJSON(bytes.NewReader(value))
	if err != nil {
		return err
	}
	return schema.Validate(instance)
}

// operation is a method and path of the OpenAPI document.
type operation struct {
	method, path string
	object
}

func (d *documents) operations() (all []operation) {
	paths := d.byName["openapi.yaml"]["paths"].(object)
	for _, path := range slices.Sorted(maps.Keys(paths)) {
		for method, described := range paths[path].(object) {
			all = append(all, operation{strings.ToUpper(method), path, described.(object)})
		}
	}
	return all
}

// resolve follows a reference within the OpenAPI document, if the node is one.
func (d *documents) resolve(node any, pointer string) (object, string) {
	if target, isReference := node.(object)["$ref"].(string); isReference {
		return dig(d.byName["openapi.yaml"], strings.ReplaceAll(target[2:], "/", ".")).(object), target[1:]
	}
	return node.(object), pointer
}

// checkResponse fails unless the OpenAPI document describes a response.
func (d *documents) checkResponse(response *http.Response, body []byte) error {
	mux, byPattern := http.NewServeMux(), map[string]operation{}
	for _, o := range d.operations() {
		mux.Handle(o.path, http.NotFoundHandler())
		byPattern[o.path] = o
	}
	_, pattern := mux.Handler(response.Request)
	o, isKnown := byPattern[pattern]
	if !isKnown {
		return d.validate("openapi.yaml#/components/responses/Error/content/application~1json/schema", body)
	}
	status, responses := strconv.Itoa(response.StatusCode), o.object["responses"].(object)
	if responses[status] == nil && response.StatusCode >= http.StatusBadRequest {
		status = "default"
	}
	if responses[status] == nil {
		return fmt.Errorf("the status %d is not described", response.StatusCode)
	}
	described, pointer := d.resolve(responses[status], "/paths/"+escapePointer(o.path)+"/"+strings.ToLower(o.method)+"/responses/"+status)
	media, _, _ := mime.ParseMediaType(response.Header.Get("Content-Type"))
	if described["content"].(object)[media] == nil {
		return fmt.Errorf("the type %q is not described", media)
	}
	if !strings.HasSuffix(media, "json") {
		return nil
	}
	return d.validate("openapi.yaml#"+pointer+"/content/"+escapePointer(media)+"/schema", body)
}

// payloads returns the location of each topic's schema.
func (d *documents) payloads() map[string]string {
	locations := map[string]string{}
	for name, channel := range d.byName["asyncapi.yaml"]["channels"].(object) {
		for message := range dig(channel, "messages").(object) {
			locations[dig(channel, "address").(string)] = "asyncapi.yaml#/channels/" + name + "/messages/" + message + "/payload"
		}
	}
	return locations
}

func TestEverySchemaCompiles(t *testing.T) {
	count := 0
	for name, document := range contracts().byName {
		walk(document, "", func(pointer string, _ object) {
			if strings.HasSuffix(pointer, "/schema") || strings.HasSuffix(pointer, "/payload") {
				count++
				if _, err := contracts().schema(name + "#" + pointer); err != nil {
					t.Error(err)
				}
			}
		})
	}
	if count < len(contracts().operations()) {
		t.Errorf("found only %d schemas", count)
	}
}

func TestSchemasRefuseWhatTheyDoNotDescribe(t *testing.T) {
	const step = "messages.yaml#/definitions/Step"
	if err := contracts().validate(step, []byte(`{"hour":"2024-05-06T09:00:00Z","rank":1}`)); err != nil {
		t.Error(err)
	}
	for _, wrong := range []string{`{"rank":1}`, `{"hour":"noon","rank":1}`, `{"hour":"2024-05-06T09:00:00Z","rank":1,"more":1}`} {
		if contracts().validate(step, []byte(wrong)) == nil {
			t.Errorf("%s passes", wrong)
		}
	}
}
