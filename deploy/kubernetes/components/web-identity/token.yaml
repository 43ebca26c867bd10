# A token that STS accepts and the cluster's own API does not. The kubelet renews it.
apiVersion: apps/v1
kind: Deployment
metadata:
  name: every-deployment
spec:
  template:
    spec:
      serviceAccountName: texsynth
      containers:
        - name: texsynthd
          volumeMounts:
            - mountPath: /etc/texsynth/s3
              $patch: delete
            - name: identity
              mountPath: /etc/texsynth/identity
              readOnly: true
      volumes:
        - name: s3
          $patch: delete
        - name: identity
          projected:
            sources:
              - serviceAccountToken:
                  path: token
                  audience: sts.amazonaws.com
                  expirationSeconds: 3600
