/** Plain JSON, so that it can be handed to another thread. */
export interface KafkaSettings {
  /** As `host:port`, with an IPv6 host in brackets. Any one of them leads to the rest of the cluster. */
  readonly brokers: readonly string[];
  /** PEM text, not file names. An empty object means TLS with the authorities that Node trusts. */
  readonly tls?: { readonly ca?: string; readonly cert?: string; readonly key?: string };
  readonly sasl?: {
    readonly mechanism: 'plain' | 'scram-sha-256' | 'scram-sha-512';
    readonly username: string;
    readonly password: string;
  };
}
