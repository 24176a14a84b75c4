# Holds an Argo Rollouts (1.8+) step until the campaign is accepted. Use it inline, not as a background analysis.
apiVersion: argoproj.io/v1alpha1
kind: AnalysisTemplate
metadata: {name: sprt-monitor}
spec:
  args:
    - name: component # this and the campaign percent-encoded, if they need it
    - name: campaign
    - {name: namespace, value: default} # the monitor's: the request comes from the Argo controller's own
  metrics:
    - name: reliability
      initialDelay: 2m # for the rigs to report
      interval: 1m
      count: 240
      # Below the count, so that four hours of "wait" pause the rollout. Before 1.8, reaching the count is a success.
      inconclusiveLimit: 239
      # An outage or an unknown campaign is an error, which Argo retries every 10 s whatever the interval.
      # This rides out half an hour; the default of 4 would abort the rollout within a minute.
      consecutiveErrorLimit: 180
      failureLimit: 0
      consecutiveSuccessLimit: 1
      # Both are needed: with only one of them, "wait" would fail or pass.
      successCondition: result == "pass"
      failureCondition: result == "fail"
      provider:
        web:
          url: "http://sprt-monitor.{{args.namespace}}.svc:9466/api/v1/verdict?component={{args.component}}&campaign={{args.campaign}}"
          jsonPath: "{$.gate}"
          # With a read token: headers: [{key: Authorization, value: "Bearer {{args.token}}"}], from a secretKeyRef.
          timeoutSeconds: 20 # the monitor may take 3 s to catch up with Kafka
