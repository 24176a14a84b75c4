# Argo Rollouts (1.8+) with the canary test. docs/canary.md has the monitor's settings, and a Rollout that uses both.
#
# The last step: it promotes on a pass, aborts on a fail, and pauses after four hours of "wait".
apiVersion: argoproj.io/v1alpha1
kind: AnalysisTemplate
metadata: {name: sprt-monitor-canary}
spec:
  args:
    - name: component
    - name: campaign # the canary's
    - {name: namespace, value: default} # the monitor's
  metrics:
    - name: no-worse-than-stable
      interval: 1m
      # analysis-template.yaml gives the reasons for these limits.
      count: 240
      inconclusiveLimit: 239
      consecutiveErrorLimit: 180
      failureLimit: 0
      consecutiveSuccessLimit: 1
      successCondition: result == "pass"
      failureCondition: result == "fail"
      provider:
        web:
          url: "http://sprt-monitor.{{args.namespace}}.svc:9466/api/v1/gate?component={{args.component}}&campaign={{args.campaign}}"
          jsonPath: "{$.gate}"
          timeoutSeconds: 20
---
# In the background of every step: it aborts as soon as the canary is rejected. It promotes nothing, so never use it alone.
apiVersion: argoproj.io/v1alpha1
kind: AnalysisTemplate
metadata: {name: sprt-monitor-canary-abort}
spec:
  args:
    - name: component
    - name: campaign
    - {name: namespace, value: default}
  metrics:
    - name: not-rejected
      interval: 30s
      consecutiveErrorLimit: 180
      failureLimit: 0
      failureCondition: result == "fail"
      provider:
        web:
          url: "http://sprt-monitor.{{args.namespace}}.svc:9466/api/v1/gate?component={{args.component}}&campaign={{args.campaign}}"
          jsonPath: "{$.gate}"
          timeoutSeconds: 20
