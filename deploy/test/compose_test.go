package deploy

import (
	"bytes"
	"os"
	"os/exec"
	"slices"
	"strings"
	"testing"
)

// project is one use of the Compose file.
type project struct {
	tool, env []string
	name      string
}

func newProject(t *testing.T, env ...string) project {
	p := project{[]string{"docker", "compose"}, append(env, "IMAGE="+image(t), "STATUS_PORT=0"), uniqueName()}
	if exec.Command("docker", "compose", "version").Run() != nil {
		p.tool = []string{"docker-compose"}
	}
	return p
}

func (p project) command(args ...string) *exec.Cmd {
	cmd := exec.Command(p.tool[0], slices.Concat(p.tool[1:], []string{"-f", "../compose.yaml", "-f", "testdata/compose.yaml", "-p", p.name}, args)...)
	cmd.Env = append(os.Environ(), p.env...)
	return cmd
}

func TestCompose(t *testing.T) {
	t.Parallel()
	p := newProject(t, "RSPIDER_TOKEN="+uniqueName(), "WORKERS=3")
	t.Cleanup(func() { output(t, p.command("down", "--volumes")) })

	// Without workers the job stands still, so its status is sure to be up.
	output(t, p.command("up", "--detach", "coordinator"))
	address := output(t, p.command("port", "coordinator", "8080"))
	if !strings.HasPrefix(address, "127.0.0.1:") {
		t.Fatalf("the status is published on %s, not on loopback", address)
	}
	await(t, "the published status", func() bool {
		_, body := get("http://" + address + "/status.json")
		return bytes.Contains(body, []byte("waiting for workers"))
	})

	output(t, p.command("up", "--detach", "--no-recreate"))
	coordinator := container(output(t, p.command("ps", "--all", "--quiet", "coordinator")))
	coordinator.exits(t, 0)
	coordinator.said(t, `"workers": 3`)
	for id := range strings.FieldsSeq(output(t, p.command("ps", "--all", "--quiet", "worker"))) {
		container(id).exits(t, 0)
	}
	coordinator.model(t, "/result/digits").equals(t, trainAlone(t))
}

func TestComposeNeedsAToken(t *testing.T) {
	said, err := newProject(t, "RSPIDER_TOKEN=").command("config").CombinedOutput()
	if err == nil || !bytes.Contains(said, []byte("RSPIDER_TOKEN")) {
		t.Errorf("without a token, Compose ends with %v and says:\n%s", err, said)
	}
}
