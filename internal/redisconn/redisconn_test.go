package redisconn

import (
	"context"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/alicebob/miniredis/v2"
)

func TestAddresses(t *testing.T) {
	for _, c := range []struct {
		config Config
		want   string
	}{
		{Config{URL: "cache"}, "[cache:6379] : 0 false"},
		{Config{URL: "rediss://ann:p%40ss/w@[::1]:7000/2"}, "[[::1]:7000] ann:p@ss/w 2 true"},
		{Config{URL: "redis://ann:old@a:1/", Password: "new"}, "[a:1] ann:new 0 false"},
		{Config{URL: "redis://a,b:5", SentinelMaster: "m"}, "[a:26379 b:5] : 0 false"},
		{Config{URL: "a:1,b:2", Cluster: true}, "[a:1 b:2] : 0 false"},
	} {
		o, err := c.config.options()
		if err != nil {
			t.Fatal(err)
		}
		if got := fmt.Sprintf("%v %s:%s %d %t", o.Addrs, o.Username, o.Password, o.DB, o.TLSConfig != nil); got != c.want {
			t.Errorf("%s gave %s", c.config.URL, got)
		}
	}
}

func TestABadAddressIsRefusedWithoutQuotingIt(t *testing.T) {
	for _, config := range []Config{
		{URL: "http://:hunter2@a"}, {URL: "redis://ann:hunter2"}, {URL: "redis://:hunter2%zz@a"}, {URL: "redis://a/0?password=hunter2"},
		{URL: "redis://:hunter2@a,b"}, {URL: "redis://:hunter2@a/1", Cluster: true}, {URL: ""},
	} {
		if err := config.Check(); err == nil || strings.Contains(fmt.Sprint(err, config), "hunter2") {
			t.Errorf("%s gave %v", config.URL, err)
		}
	}
}

func TestOpenLogsInAndHonoursDeadlines(t *testing.T) {
	server := miniredis.RunT(t)
	server.RequireUserAuth("ann", "right")
	config := Config{URL: "redis://ann@" + server.Addr(), Password: "hunter2", ConnectTimeout: time.Hour}
	if _, err := Open(t.Context(), config); err == nil || !strings.Contains(err.Error(), "WRONGPASS") || strings.Contains(err.Error(), "hunter2") {
		t.Errorf("a wrong password gave %v", err)
	}
	config.Password = "right"
	client, err := Open(t.Context(), config)
	if err != nil {
		t.Fatal(err)
	}
	defer client.Close()
	ctx, cancel := context.WithTimeout(t.Context(), 50*time.Millisecond)
	defer cancel()
	if err := client.BLPop(ctx, 0, "empty").Err(); err == nil {
		t.Error("a wait without end returned no error")
	}
}
