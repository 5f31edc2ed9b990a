package deploy

import (
	"bytes"
	"context"
	"crypto/rand"
	"io"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"testing"
	"time"
)

const (
	// patience is far beyond what any step takes, for the sake of a busy machine.
	patience = 2 * time.Minute

	badInput = 2 // rspider's exit status
)

// image returns rspider's image, or skips the test.
func image(t *testing.T) string {
	name := os.Getenv("RSPIDER_TEST_IMAGE")
	if name == "" {
		t.Skip("RSPIDER_TEST_IMAGE is not set; run make test-cluster")
	}
	return name
}

// uniqueName keeps runs that share a Docker daemon apart.
func uniqueName() string { return "rspider-test-" + strings.ToLower(rand.Text()[:10]) }

// output runs a command that must succeed, and returns its standard output.
func output(t *testing.T, cmd *exec.Cmd) string {
	t.Helper()
	var stderr bytes.Buffer
	cmd.Stderr = &stderr
	stdout, err := cmd.Output()
	if err != nil {
		t.Fatalf("%s: %v\n%s%s", cmd, err, stdout, &stderr)
	}
	return strings.TrimSpace(string(stdout))
}

func docker(t *testing.T, args ...string) string {
	t.Helper()
	return dockerWithInput(t, nil, args...)
}

func dockerWithInput(t *testing.T, input io.Reader, args ...string) string {
	t.Helper()
	ctx, cancel := context.WithTimeout(context.WithoutCancel(t.Context()), patience) // cleanups come here too
	defer cancel()
	cmd := exec.CommandContext(ctx, "docker", args...)
	cmd.Stdin = input
	return output(t, cmd)
}

// container is a Docker container's id.
type container string

// create makes a container that lasts as long as the test, and shows the end of
// its log if that fails.
func create(t *testing.T, title string, args ...string) container {
	t.Helper()
	c := container(docker(t, append([]string{"create", "--name", uniqueName() + "-" + title}, args...)...))
	t.Cleanup(func() {
		if t.Failed() {
			log := c.log(t)
			t.Logf("%s:\n%s", title, log[max(0, len(log)-3000):])
		}
		docker(t, "rm", "--force", string(c))
	})
	return c
}

func (c container) log(t *testing.T) string {
	t.Helper()
	log, err := exec.Command("docker", "logs", string(c)).CombinedOutput()
	check(t, err)
	return string(log)
}

func (c container) inspect(t *testing.T, format string) string {
	t.Helper()
	return docker(t, "inspect", "--format", format, string(c))
}

// exits waits for the container to end with a status.
func (c container) exits(t *testing.T, want int) {
	t.Helper()
	if got := docker(t, "wait", string(c)); got != strconv.Itoa(want) {
		t.Fatalf("%s exited with %s, want %d:\n%s", c.inspect(t, "{{.Name}}"), got, want, c.log(t))
	}
}

func (c container) kill(t *testing.T) {
	t.Helper()
	docker(t, "kill", string(c))
	c.exits(t, 128+9)
}

func (c container) said(t *testing.T, text string) {
	t.Helper()
	if log := c.log(t); !strings.Contains(log, text) {
		t.Errorf("the log does not say %q:\n%s", text, log)
	}
}

// buildBroker builds NATS from its Go module, as an image with the official one's
// entry point. It returns the image's name.
func buildBroker(t *testing.T) string {
	t.Helper()
	dir, name := t.TempDir(), uniqueName()
	build := exec.CommandContext(t.Context(), "go", "build", "-trimpath", "-ldflags=-s -w", "-o", filepath.Join(dir, "nats-server"), "github.com/nats-io/nats-server/v2")
	build.Env = append(os.Environ(), "CGO_ENABLED=0", "GOOS=linux")
	output(t, build)
	check(t, os.Chmod(filepath.Join(dir, "nats-server"), 0o755))
	docker(t, "build", "--tag", name, "--file", "testdata/nats.Dockerfile", dir)
	t.Cleanup(func() { docker(t, "rmi", name) })
	return name
}

// get returns a URL's status and body. The status is 0 if nothing answers.
func get(url string) (status int, body []byte) {
	// A transport of its own, so that no proxy of the environment is used.
	client := http.Client{Transport: &http.Transport{DisableKeepAlives: true}, Timeout: 5 * time.Second}
	response, err := client.Get(url)
	if err != nil {
		return 0, nil
	}
	defer response.Body.Close()
	if body, err = io.ReadAll(response.Body); err != nil {
		return 0, nil
	}
	return response.StatusCode, body
}

func await(t *testing.T, what string, holds func() bool) {
	t.Helper()
	for deadline := time.Now().Add(patience); !holds(); time.Sleep(250 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("waited %v for %s", patience, what)
		}
	}
}
