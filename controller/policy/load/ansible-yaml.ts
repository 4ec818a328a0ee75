import type { SchemaOptions } from 'yaml';

/** Stands for a value that Ansible Vault has encrypted. */
export const VAULTED = Symbol('vaulted');

/** Scalars stay as typed, so that the label `1.10` is not read as 1.1. */
export const ANSIBLE_YAML: SchemaOptions = {
  schema: 'failsafe',
  customTags: [
    'null',
    ...['!vault', '!vault-encrypted'].map((tag) => ({ tag, resolve: () => VAULTED })),
    ...['!unsafe', ...['int', 'float', 'bool'].map((type) => `tag:yaml.org,2002:${type}`)].map((tag) => ({
      tag,
      resolve: (text: string) => text,
    })),
  ],
};
