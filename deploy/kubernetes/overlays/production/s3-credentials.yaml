# The keys of the bucket, as an AWS credentials file. Unlike variables, a mounted Secret changes
# without a restart.
apiVersion: apps/v1
kind: Deployment
metadata:
  name: every-deployment
spec:
  template:
    spec:
      containers:
        - name: texsynthd
          volumeMounts:
            - name: s3
              mountPath: /etc/texsynth/s3
              readOnly: true
      volumes:
        - name: s3
          secret:
            secretName: texsynth-s3
            defaultMode: 0440
