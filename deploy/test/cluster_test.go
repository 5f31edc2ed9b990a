package deploy

import (
	"archive/tar"
	"bytes"
	"fmt"
	"net"
	"net/http"
	"path"
	"strconv"
	"strings"
	"testing"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/utils/ptr"
)

// cluster stands in for Kubernetes: it starts the manifests' pods as containers,
// on a network with no way out. Tests play the controllers.
type cluster struct {
	t         *testing.T
	manifests manifests
	images    map[string]string // by the name in the manifests, without its tag
	network   string
	claims    map[string]string // Docker volumes, by claim
}

func newCluster(t *testing.T, m manifests, brokerImage string) *cluster {
	c := &cluster{
		t: t, manifests: m, network: uniqueName(), claims: map[string]string{},
		images: map[string]string{"rspider": image(t), "nats": brokerImage},
	}
	docker(t, "network", "create", "--internal", c.network)
	t.Cleanup(func() { docker(t, "network", "rm", c.network) })
	return c
}

// pod is a started container, and what the manifests say of it.
type pod struct {
	container
	spec corev1.Container
}

// start runs a new pod of a workload: claims are the same as its earlier pods
// had, and all else is fresh. The flags go to Docker, after the manifests' own.
func (c *cluster) start(workload string, flags ...string) pod {
	t := c.t
	t.Helper()
	spec := c.manifests.pods()[workload].Spec
	if len(spec.Containers) != 1 || len(spec.InitContainers) > 0 {
		t.Fatalf("%s: the tests run pods of one container", workload)
	}
	main := spec.Containers[0]
	env := environment(t, c.manifests, main)

	args := append(c.networkFlags(), confinement(spec)...)
	for name, value := range env {
		args = append(args, "--env", name+"="+value)
	}
	for _, mount := range main.VolumeMounts {
		args = append(args, "--mount", c.mount(spec, mount))
	}
	command := env.expandAll(main.Command)
	if len(command) > 0 {
		args, command = append(args, "--entrypoint", command[0]), command[1:]
	}
	name, _, _ := strings.Cut(main.Image, ":")
	args = append(append(args, flags...), c.images[name])
	args = append(append(args, command...), env.expandAll(main.Args)...)

	p := pod{create(t, workload, args...), main}
	docker(t, "start", string(p.container))
	return p
}

// networkFlags also keep a failed name look-up from leaving the container.
func (c *cluster) networkFlags() []string {
	return []string{"--network", c.network, "--dns", "127.0.0.1"}
}

// confinement translates security contexts and limits. Docker applies its default
// seccomp profile unasked, which is what RuntimeDefault means.
func confinement(spec corev1.PodSpec) []string {
	ids, main := spec.SecurityContext, spec.Containers[0]
	flags := []string{
		fmt.Sprintf("--user=%d:%d", *ids.RunAsUser, *ids.RunAsGroup),
		fmt.Sprintf("--group-add=%d", *ids.FSGroup),
		fmt.Sprintf("--read-only=%t", ptr.Deref(main.SecurityContext.ReadOnlyRootFilesystem, false)),
		fmt.Sprintf("--security-opt=no-new-privileges=%t", !ptr.Deref(main.SecurityContext.AllowPrivilegeEscalation, true)),
		fmt.Sprintf("--memory=%d", main.Resources.Limits.Memory().Value()),
		cpuLimit(main.Resources.Limits.Cpu().MilliValue()),
	}
	for _, capability := range main.SecurityContext.Capabilities.Drop {
		flags = append(flags, "--cap-drop="+string(capability))
	}
	return flags
}

// cpuLimit is a quota per 100 ms. Unlike --cpus, it may exceed the machine.
func cpuLimit(millicores int64) string { return fmt.Sprintf("--cpu-quota=%d", 100*millicores) }

func (c *cluster) mount(spec corev1.PodSpec, mount corev1.VolumeMount) string {
	v, group := volumeOf(c.t, spec, mount), *spec.SecurityContext.FSGroup
	var source string
	if claim := v.PersistentVolumeClaim; claim == nil {
		source = c.volume(group, projection(c.t, c.manifests, v))
	} else if source = c.claims[claim.ClaimName]; source == "" {
		source = c.volume(group, nil)
		c.claims[claim.ClaimName] = source
	}
	return fmt.Sprintf("source=%s,target=%s,readonly=%t,volume-nocopy", source, mount.MountPath, mount.ReadOnly)
}

type file struct {
	name string
	mode int32
	data []byte
}

// volume makes a volume that belongs to root and to a group, as fsGroup has it.
// So a pod can use it only if its manifest gets users and modes right.
func (c *cluster) volume(group int64, files []file) string {
	t := c.t
	t.Helper()
	var archive bytes.Buffer
	w := tar.NewWriter(&archive)
	check(t, w.WriteHeader(&tar.Header{Name: "volume/", Mode: 0o2775, Gid: int(group)}))
	for _, f := range files {
		check(t, w.WriteHeader(&tar.Header{Name: path.Join("volume", f.name), Mode: int64(f.mode), Gid: int(group), Size: int64(len(f.data))}))
		_, err := w.Write(f.data)
		check(t, err)
	}
	check(t, w.Close())

	name := docker(t, "volume", "create", uniqueName())
	t.Cleanup(func() { docker(t, "volume", "rm", name) })
	// Docker copies only into containers, but they need not run.
	holder := docker(t, "create", "--network=none", "--volume", name+":/volume", c.images["rspider"])
	defer docker(t, "rm", holder)
	dockerWithInput(t, &archive, "cp", "-", holder+":/")
	return name
}

// url is where a pod serves a port now. The address may change with a partition.
func (p pod) url(t *testing.T, port int32) string {
	t.Helper()
	address := p.inspect(t, "{{range .NetworkSettings.Networks}}{{.IPAddress}}{{end}}")
	if address == "" {
		t.Fatalf("%s has ended too early", p.spec.Name)
	}
	return "http://" + net.JoinHostPort(address, strconv.Itoa(int(port)))
}

// answers waits until a probe gets a status.
func (p pod) answers(t *testing.T, probe *corev1.Probe, want int) {
	t.Helper()
	await(t, fmt.Sprintf("%s to answer %s with %d", p.spec.Name, probe.HTTPGet.Path, want), func() bool {
		status, _ := get(p.url(t, portNumber(p.spec, probe.HTTPGet.Port)) + probe.HTTPGet.Path)
		return status == want
	})
}

func (p pod) passesProbes(t *testing.T) {
	t.Helper()
	for _, probe := range probes(p.spec) {
		p.answers(t, probe, http.StatusOK)
	}
}

// livesUnready is how a pod without a broker should look: a restart would not help.
func (p pod) livesUnready(t *testing.T) {
	t.Helper()
	p.answers(t, p.spec.ReadinessProbe, http.StatusServiceUnavailable)
	p.answers(t, p.spec.LivenessProbe, http.StatusOK)
}
