# The parts of the chart skerry whose definitions a plain Kubernetes lacks.
podMonitor: {enabled: true, secretName: prometheus-login, labels: {release: prometheus}}
alertRules: {enabled: true, without: [SkerryYellow]}
