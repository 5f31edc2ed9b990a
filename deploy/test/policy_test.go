package deploy

import (
	"slices"
	"testing"

	corev1 "k8s.io/api/core/v1"
	networkingv1 "k8s.io/api/networking/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/labels"
)

// Docker enforces no NetworkPolicy, so the rules are evaluated here.
func TestNetworkPolicies(t *testing.T) {
	own, existing := render(t, example), render(t, existingNATS)
	pod := func(name string) peer { return peer{"rspider", own.pods()[name].Labels} }
	coordinator, worker, nats := pod("coordinator"), pod("worker"), pod("nats")
	for _, c := range []struct {
		name     string
		in       manifests
		from, to peer
		port     int32
		want     bool
	}{
		{"coordinator to broker", own, coordinator, nats, 4222, true},
		{"worker to broker", own, worker, nats, 4222, true},
		{"worker to DNS", own, worker, peer{namespace: "kube-system"}, 53, true},
		{"monitoring to metrics", own, peer{namespace: "monitoring"}, coordinator, 8080, true},
		{"worker to the broker's monitor", own, worker, nats, 8222, false},
		{"neighbour to broker", own, peer{namespace: "rspider"}, nats, 4222, false},
		{"worker of another namespace to broker", own, peer{"other", worker.labels}, nats, 4222, false},
		{"stranger to status", own, peer{namespace: "other"}, coordinator, 8080, false},
		{"worker to elsewhere", own, worker, peer{namespace: "other"}, 443, false},
		{"broker to elsewhere", own, nats, peer{namespace: "other"}, 443, false},
		{"worker to existing broker", existing, worker, peer{namespace: "messaging"}, 4222, true},
		{"coordinator to existing broker", existing, coordinator, peer{namespace: "messaging"}, 4222, true},
		{"worker to another broker", existing, worker, peer{namespace: "other"}, 4222, false},
	} {
		got := permits(t, c.in, networkingv1.PolicyTypeEgress, c.from, c.to, c.port) &&
			permits(t, c.in, networkingv1.PolicyTypeIngress, c.to, c.from, c.port)
		if got != c.want {
			t.Errorf("%s: allowed is %t, want %t", c.name, got, c.want)
		}
	}
}

// peer is a pod, as a policy sees it.
type peer struct {
	namespace string
	labels    labels.Set
}

// permits reports whether the policies on self let TCP pass in one direction.
func permits(t *testing.T, m manifests, direction networkingv1.PolicyType, self, other peer, port int32) bool {
	isOther := func(p networkingv1.NetworkPolicyPeer) bool {
		inNamespace := other.namespace == self.namespace
		if p.NamespaceSelector != nil {
			inNamespace = selects(t, p.NamespaceSelector, labels.Set{corev1.LabelMetadataName: other.namespace})
		}
		return p.IPBlock == nil && inNamespace && (p.PodSelector == nil || selects(t, p.PodSelector, other.labels))
	}
	isPort := func(p networkingv1.NetworkPolicyPort) bool {
		return *p.Protocol == corev1.ProtocolTCP && p.Port.IntVal == port
	}
	matches := func(peers []networkingv1.NetworkPolicyPeer, ports []networkingv1.NetworkPolicyPort) bool {
		return (len(peers) == 0 || slices.ContainsFunc(peers, isOther)) && (len(ports) == 0 || slices.ContainsFunc(ports, isPort))
	}

	isolated, allowed := false, false
	for _, p := range all[*networkingv1.NetworkPolicy](m) {
		if p.Namespace != self.namespace || !selects(t, &p.Spec.PodSelector, self.labels) || !slices.Contains(p.Spec.PolicyTypes, direction) {
			continue
		}
		isolated = true
		for _, rule := range p.Spec.Ingress {
			allowed = allowed || direction == networkingv1.PolicyTypeIngress && matches(rule.From, rule.Ports)
		}
		for _, rule := range p.Spec.Egress {
			allowed = allowed || direction == networkingv1.PolicyTypeEgress && matches(rule.To, rule.Ports)
		}
	}
	return allowed || !isolated
}

func selects(t *testing.T, selector *metav1.LabelSelector, set labels.Set) bool {
	parsed, err := metav1.LabelSelectorAsSelector(selector)
	check(t, err)
	return parsed.Matches(set)
}
