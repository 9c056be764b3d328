{{- define "skerry.name" -}}
{{ .Values.name | default .Release.Name }}
{{- end }}

{{- /* Takes root and name, and perhaps labels and annotations. */}}
{{- define "skerry.metadata" -}}
{{- $own := dict "app.kubernetes.io/name" "skerry" "app.kubernetes.io/instance" .root.Release.Name "app.kubernetes.io/managed-by" .root.Release.Service -}}
name: {{ .name | quote }}
namespace: {{ .root.Release.Namespace | quote }}
labels: {{- merge $own (.labels | default dict) .root.Values.labels | toYaml | nindent 2 }}
{{- with .annotations }}
annotations: {{- toYaml . | nindent 2 }}
{{- end }}
{{- end }}
