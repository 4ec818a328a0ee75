{{- $values := (.Values.monitoring).rules | default dict }}
{{- if $values.enabled }}
{{- $limit := printf "timefleet_agent_clock_error_bound_seconds > %v" ($values.maxErrorSeconds | default 0.1) }}
{{- $file := .Files.Get "monitoring/rules.yaml" | replace "timefleet_agent_clock_error_bound_seconds > 0.1" $limit | fromYaml }}
{{- $disabled := $values.disabled | default list }}
{{- $unknown := $disabled }}
{{- range $group := $file.groups }}
{{- $kept := list }}
{{- range $group.rules }}
{{- $unknown = without $unknown .alert }}
{{- if not (has .alert $disabled) }}
{{- $kept = append $kept . }}
{{- end }}
{{- end }}
{{- $_ := set $group "rules" $kept }}
{{- end }}
{{- if $unknown }}
{{- fail (printf "monitoring.rules.disabled: there is no alert %s" (join ", " $unknown)) }}
{{- end }}
apiVersion: monitoring.coreos.com/v1
kind: PrometheusRule
metadata:
  name: timefleet
  namespace: {{ .Release.Namespace | quote }}
  labels:
    {{- include "timefleet.labelsWith" (list . $values.labels) | nindent 4 }}
spec:
  {{- toYaml $file | nindent 2 }}
{{- end }}
