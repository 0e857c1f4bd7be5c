package deploy

import (
	"errors"
	"fmt"
	"io"
	"path/filepath"
	"strings"
	"testing"

	"go.yaml.in/yaml/v3"

	"github.com/gnmi2snmp/gnmi2snmp/internal/config"
	"github.com/gnmi2snmp/gnmi2snmp/internal/config/configtest"
	"github.com/gnmi2snmp/gnmi2snmp/internal/testenv"
)

// An object has the fields of the manifests that must agree with the config.
type object struct {
	Kind string
	Data map[string]string
	Spec struct {
		Template struct {
			Spec struct{ Containers []container }
		}
	}
}

type container struct {
	Args  []string
	Env   []struct{ Name string }
	Ports []struct {
		Name   string
		Number int `yaml:"containerPort"`
	}
	Mounts []struct {
		Name string
		Path string `yaml:"mountPath"`
	} `yaml:"volumeMounts"`
}

func readManifests(t *testing.T, file string) map[string]object {
	byKind := map[string]object{}
	for decoder := yaml.NewDecoder(strings.NewReader(read(t, file))); ; {
		var o object
		if err := decoder.Decode(&o); errors.Is(err, io.EOF) {
			return byKind
		} else if err != nil {
			t.Fatal(err)
		}
		byKind[o.Kind] = o
	}
}

func TestKubernetesConfigFitsItsPod(t *testing.T) {
	for _, file := range []string{"kubernetes.yaml", "kubernetes-cluster.yaml"} {
		t.Run(file, func(t *testing.T) { checkPod(t, readManifests(t, file)) })
	}
}

func checkPod(t *testing.T, objects map[string]object) {
	pod := objects["StatefulSet"].Spec.Template.Spec.Containers[0]

	// Each volume becomes a directory, and the paths below its mount lead there.
	root := t.TempDir()
	var moves []string
	for _, mount := range pod.Mounts {
		moves = append(moves, mount.Path, filepath.Join(root, mount.Name))
	}
	mounted := strings.NewReplacer(moves...).Replace
	for name, content := range objects["ConfigMap"].Data {
		write(t, root, "config/"+name, mounted(content))
	}
	write(t, root, "secrets/router-password", "secret")
	write(t, root, "secrets/snmp-community", "secret")
	cert, key := configtest.Certificate(t)
	write(t, root, "secrets/ca.pem", cert)
	write(t, root, "secrets/member.pem", cert)
	write(t, root, "secrets/member.key", key)
	for _, variable := range pod.Env {
		t.Setenv(variable.Name, "gnmi2snmp-0")
	}

	file := mounted(pod.Args[len(pod.Args)-1])
	if output := run(t, testenv.Binary(t), "check", "--config", file); !strings.Contains(output, "targets: 1") {
		t.Errorf("check prints %q, want one target", output)
	}
	cfg, err := config.Load(file)
	if err != nil {
		t.Fatal(err)
	}
	if cfg.StateDir != filepath.Join(root, "state") {
		t.Errorf("state-dir %s is not the volume", cfg.StateDir)
	}
	want := fmt.Sprintf("[{snmp %d} {http %s}", cfg.SNMP.Listen[0].Port(), strings.TrimPrefix(cfg.HTTP.Listen, ":"))
	if cfg.Cluster != nil {
		want += fmt.Sprintf(" {cluster %s}", strings.TrimPrefix(cfg.Cluster.Listen, ":"))
	}
	if got, want := fmt.Sprint(pod.Ports), want+"]"; got != want {
		t.Errorf("the container's ports are %s, and the config's are %s", got, want)
	}
}
