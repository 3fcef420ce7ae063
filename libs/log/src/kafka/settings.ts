/** Plain JSON, so that it can be handed to another thread. */
export interface KafkaSettings {
  /** As `host:port`, with an IPv6 host in brackets. Any one of them leads to the rest of the cluster. */
  readonly brokers: readonly string[];
  /** PEM text, not file names. An empty object means TLS with the authorities that Node trusts. */
  readonly tls?: { readonly ca?: string; readonly cert?: string; readonly key?: string };
  readonly sasl?: PasswordLogin | TokenLogin;
}

export interface PasswordLogin {
  readonly mechanism: 'plain' | 'scram-sha-256' | 'scram-sha-512';
  readonly username: string;
  readonly password: string;
}

/** To the broker, each of these is OAUTHBEARER. They differ in where the token comes from. */
export type TokenLogin =
  | ({
      readonly mechanism: 'oauthbearer';
      /** SASL extensions, such as the `logicalCluster` that Confluent Cloud asks for. */
      readonly extensions?: Readonly<Record<string, string>>;
    } & (ClientCredentials | { readonly tokenFile: string }))
  | { readonly mechanism: 'aws-msk-iam'; readonly region: string };

export interface ClientCredentials {
  readonly tokenUrl: string;
  readonly clientId: string;
  readonly clientSecret: string;
  readonly scope?: string;
  readonly audience?: string;
}
