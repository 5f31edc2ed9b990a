// Package deploy tests the image, the Compose file and the Kubernetes manifests.
// It is a module of its own so that rspider does not depend on Kubernetes.
//
//	go test ./...        # renders the manifests and checks them
//	make test-cluster    # from the repository's root: also runs them in Docker
//
// The tests that run containers need RSPIDER_TEST_IMAGE to name rspider's image,
// and a Docker daemon on this machine, since they call containers by address.
package deploy
