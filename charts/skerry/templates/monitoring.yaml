{{- $name := include "skerry.name" . }}
{{- with .Values.podMonitor }}
{{- if .enabled }}
{{- $login := required "podMonitor.secretName must name a Secret with the keys username and password" .secretName }}
---
apiVersion: monitoring.coreos.com/v1
kind: PodMonitor
metadata: {{- include "skerry.metadata" (dict "root" $ "name" $name "labels" .labels) | nindent 2 }}
spec:
  selector:
    matchLabels: {skerry.dev/cluster: {{ $name | quote }}}
  podMetricsEndpoints:
    - port: http
      path: /_prometheus/metrics
      interval: {{ .interval | quote }}
      basicAuth:
        username: {name: {{ $login | quote }}, key: username}
        password: {name: {{ $login | quote }}, key: password}
      {{- if not (dig "tls" "disabled" false $.Values.http) }}
      scheme: https
      tlsConfig:
        ca:
          secret: {name: {{ printf "%s-http-ca" $name | quote }}, key: ca.crt}
        # A pod is scraped by its address, which no certificate lists.
        serverName: {{ .serverName | default (printf "%s-http.%s.svc" $name $.Release.Namespace) | quote }}
      {{- end }}
      relabelings:
        - {action: replace, sourceLabels: [__meta_kubernetes_pod_label_skerry_dev_cluster], targetLabel: cluster}
{{- end }}
{{- end }}
{{- with .Values.alertRules }}
{{- if .enabled }}
{{- $own := printf "namespace=%q,cluster=%q" $.Release.Namespace $name }}
{{- $group := first ($.Files.Get "monitoring/rules.yaml" | replace "cluster!=\"\"" $own | fromYaml).groups }}
{{- $known := list }}
{{- $rules := list }}
{{- range $group.rules }}
{{- $known = append $known .alert }}
{{- if not (has .alert $.Values.alertRules.without) }}{{ $rules = append $rules . }}{{ end }}
{{- end }}
{{- range .without }}
{{- if not (has . $known) }}{{ fail (printf "alertRules.without names %s, which is no alert" .) }}{{ end }}
{{- end }}
---
apiVersion: monitoring.coreos.com/v1
kind: PrometheusRule
metadata: {{- include "skerry.metadata" (dict "root" $ "name" $name "labels" .labels) | nindent 2 }}
spec:
  groups:
    - name: {{ $group.name }}
      rules: {{- toYaml $rules | nindent 8 }}
{{- end }}
{{- end }}
{{- with .Values.dashboard }}
{{- if .enabled }}
---
apiVersion: v1
kind: ConfigMap
metadata: {{- include "skerry.metadata" (dict "root" $ "name" (printf "%s-dashboard" $name) "labels" .labels) | nindent 2 }}
data:
  skerry.json: | {{- $.Files.Get "monitoring/dashboard.json" | trim | nindent 4 }}
{{- end }}
{{- end }}
