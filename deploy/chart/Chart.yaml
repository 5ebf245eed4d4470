apiVersion: v2
name: bartsel
description: Runs a bartsel job, once or on a schedule, on a set of workers
version: 0.3.0
appVersion: 0.3.0
# A Job's successPolicy is on by default from 1.31.
kubeVersion: ">=1.31.0-0"
