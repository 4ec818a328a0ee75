# Generated from crds/ by `npm run generate:crds`.
apiVersion: apiextensions.k8s.io/v1
kind: CustomResourceDefinition
metadata:
  name: ntskeyrotations.timefleet.dev
  labels:
    app.kubernetes.io/name: timefleet
  annotations:
    helm.sh/resource-policy: keep
    argocd.argoproj.io/sync-options: Prune=false,Delete=false
spec:
  group: timefleet.dev
  scope: Cluster
  names:
    kind: NTSKeyRotation
    listKind: NTSKeyRotationList
    plural: ntskeyrotations
    singular: ntskeyrotation
    shortNames:
      - ntskr
    categories:
      - timefleet
  versions:
    - name: v1alpha1
      served: true
      storage: true
      subresources:
        status: {}
      additionalPrinterColumns:
        - name: Ready
          type: string
          jsonPath: .status.conditions[?(@.type=="Ready")].status
        - name: Reason
          type: string
          jsonPath: .status.conditions[?(@.type=="Ready")].reason
        - name: Generation
          type: integer
          jsonPath: .status.keyGeneration
        - name: Members
          type: integer
          jsonPath: .status.members
        - name: Acknowledged
          type: integer
          jsonPath: .status.readyMembers
        - name: Next
          type: string
          jsonPath: .status.nextRotation
          priority: 1
        - name: Age
          type: date
          jsonPath: .metadata.creationTimestamp
        - name: Message
          type: string
          jsonPath: .status.conditions[?(@.type=="Ready")].message
      schema:
        openAPIV3Schema:
          description: One ring of cookie keys, shared by the TimeServers that refer to it.
          type: object
          required:
            - spec
          properties:
            apiVersion:
              type: string
            kind:
              type: string
            metadata:
              type: object
            spec:
              description: The desired state.
              type: object
              properties:
                interval:
                  description: How long each key issues cookies. From 1s to 365d. If no resource sets it, 24h.
                  type: string
                  pattern: ^-?(([0-9]+(?:\.[0-9]+)?)(ns|us|µs|ms|s|m|h|d))+$
                  maxLength: 32
                  x-kubernetes-validations:
                    - rule: "self.contains('d') ? duration(self.replace('d', 'h')) > duration('0s') && duration(self.replace('d', 'h')).getSeconds() + (duration(self.replace('d', 'h')) - duration(self.replace('d', 'm'))).getSeconds() * 1380 / 59 <= 31536000 : duration(self) >= duration('1s') && duration(self) <= duration('8760h')"
                      message: must be a duration from 1s to 365d
                deadline:
                  description: How long a silent member may delay rotation. It is then reported, and no longer waited for. From 1s to 365d. If no resource sets it, 5m.
                  type: string
                  pattern: ^-?(([0-9]+(?:\.[0-9]+)?)(ns|us|µs|ms|s|m|h|d))+$
                  maxLength: 32
                  x-kubernetes-validations:
                    - rule: "self.contains('d') ? duration(self.replace('d', 'h')) > duration('0s') && duration(self.replace('d', 'h')).getSeconds() + (duration(self.replace('d', 'h')) - duration(self.replace('d', 'm'))).getSeconds() * 1380 / 59 <= 31536000 : duration(self) >= duration('1s') && duration(self) <= duration('8760h')"
                      message: must be a duration from 1s to 365d
                suspend:
                  description: Keeps the present keys and rotates no more. If no resource sets it, false.
                  type: boolean
                rotateToken:
                  description: Each new value rotates once, now.
                  type: string
                  minLength: 1
                  maxLength: 253
                replaceToken:
                  description: Each new value replaces all keys at once, which voids every cookie.
                  type: string
                  minLength: 1
                  maxLength: 253
            status:
              description: Written by the controller.
              type: object
              properties:
                observedGeneration:
                  description: The generation that the controller has acted on.
                  type: integer
                  default: -1
                conditions:
                  description: Ready, Reconciling and Stalled.
                  type: array
                  x-kubernetes-list-type: map
                  x-kubernetes-list-map-keys:
                    - type
                  items:
                    description: One aspect of the state.
                    type: object
                    required:
                      - type
                      - status
                      - reason
                      - message
                      - lastTransitionTime
                    properties:
                      type:
                        description: Ready, Reconciling or Stalled.
                        type: string
                      status:
                        description: True or False.
                        type: string
                      reason:
                        description: A word for the cause.
                        type: string
                      message:
                        description: The cause.
                        type: string
                      lastTransitionTime:
                        description: When the status last changed.
                        type: string
                        format: date-time
                      observedGeneration:
                        description: The generation that this is about.
                        type: integer
                warnings:
                  description: What is doubtful, and is not refused.
                  type: array
                  items:
                    type: string
                lastHandledRetry:
                  description: The last value of the timefleet.dev/retry annotation that was acted on.
                  type: string
                keyGeneration:
                  description: Grows with each change of the keys.
                  type: integer
                  minimum: 0
                nextRotation:
                  description: Absent while the ring is suspended, or on its way to the members.
                  type: string
                  format: date-time
                members:
                  description: The nodes that serve with the ring.
                  type: integer
                  minimum: 0
                readyMembers:
                  description: Those that have acknowledged this generation.
                  type: integer
                  minimum: 0
                waitingMembers:
                  description: The members that rotation waits for. At most 20 are named.
                  type: array
                  items:
                    type: string
                silentMembers:
                  description: The members that did not answer by the deadline. At most 20 are named.
                  type: array
                  items:
                    type: string
                failingMembers:
                  description: The members that answer, and did not take the ring by the deadline. At most 20 are named.
                  type: array
                  items:
                    type: string
              default:
                observedGeneration: -1
