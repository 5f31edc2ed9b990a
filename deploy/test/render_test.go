package deploy

import (
	"errors"
	"path/filepath"
	"testing"

	appsv1 "k8s.io/api/apps/v1"
	batchv1 "k8s.io/api/batch/v1"
	corev1 "k8s.io/api/core/v1"
	networkingv1 "k8s.io/api/networking/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/runtime"
	"k8s.io/apimachinery/pkg/runtime/serializer"
	"sigs.k8s.io/kustomize/api/krusty"
	"sigs.k8s.io/kustomize/kyaml/filesys"
)

const (
	example      = "../k8s"
	dataVolume   = "../k8s/overlays/data-volume"
	existingNATS = "../k8s/overlays/existing-nats"
)

// manifests are the objects that `kubectl apply -k` would send.
type manifests []runtime.Object

// render builds a kustomization. A field that the API lacks, or one given twice,
// fails the test.
func render(t *testing.T, dir string) manifests {
	t.Helper()
	scheme := runtime.NewScheme()
	check(t, errors.Join(corev1.AddToScheme(scheme), appsv1.AddToScheme(scheme), batchv1.AddToScheme(scheme), networkingv1.AddToScheme(scheme)))
	decoder := serializer.NewCodecFactory(scheme, serializer.EnableStrict).UniversalDeserializer()

	resources, err := krusty.MakeKustomizer(krusty.MakeDefaultOptions()).Run(filesys.MakeFsOnDisk(), dir)
	check(t, err)
	var m manifests
	for _, resource := range resources.Resources() {
		text, err := resource.AsYAML()
		check(t, err)
		object, _, err := decoder.Decode(text, nil, nil)
		if err != nil {
			t.Fatalf("%s: %s: %v", dir, resource.CurId(), err)
		}
		m = append(m, object)
	}
	return m
}

// eachDeployment tests the example and every overlay. That renders job/ and nats/
// too, which are not applied alone.
func eachDeployment(t *testing.T, test func(*testing.T, manifests)) {
	overlays, err := filepath.Glob("../k8s/overlays/*")
	check(t, err)
	t.Run("example", func(t *testing.T) { test(t, render(t, example)) })
	for _, dir := range overlays {
		t.Run(filepath.Base(dir), func(t *testing.T) { test(t, render(t, dir)) })
	}
}

func all[T metav1.Object](m manifests) (objects []T) {
	for _, object := range m {
		if typed, ok := object.(T); ok {
			objects = append(objects, typed)
		}
	}
	return objects
}

func named[T metav1.Object](t *testing.T, m manifests, name string) (none T) {
	t.Helper()
	for _, object := range all[T](m) {
		if object.GetName() == name {
			return object
		}
	}
	t.Fatalf("there is no %T named %q", none, name)
	return none
}

// pods returns each workload's pod, by the workload's name. A StatefulSet's claims
// are among its volumes, as its controller would put them.
func (m manifests) pods() map[string]corev1.PodTemplateSpec {
	pods := map[string]corev1.PodTemplateSpec{}
	for _, job := range all[*batchv1.Job](m) {
		pods[job.Name] = job.Spec.Template
	}
	for _, set := range all[*appsv1.StatefulSet](m) {
		pod := *set.Spec.Template.DeepCopy()
		for _, claim := range set.Spec.VolumeClaimTemplates {
			source := &corev1.PersistentVolumeClaimVolumeSource{ClaimName: claim.Name + "-" + set.Name + "-0"}
			pod.Spec.Volumes = append(pod.Spec.Volumes, corev1.Volume{Name: claim.Name, VolumeSource: corev1.VolumeSource{PersistentVolumeClaim: source}})
		}
		pods[set.Name] = pod
	}
	return pods
}

// settings returns the job's ConfigMap. A change to it reaches pods started later.
func (m manifests) settings(t *testing.T) map[string]string {
	t.Helper()
	return named[*corev1.ConfigMap](t, m, m.pods()["coordinator"].Spec.Containers[0].EnvFrom[0].ConfigMapRef.Name).Data
}

// secret returns the token's Secret, under the same contract as settings.
func (m manifests) secret() map[string][]byte { return all[*corev1.Secret](m)[0].Data }

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
