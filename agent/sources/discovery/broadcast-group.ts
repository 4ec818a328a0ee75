import type { DivertedPacket } from '../../platform/serving-ports.js';
import { ANY_SUBNET, type DiscoveryConfig, type SourceConfig } from '../../shared/config/model/model.js';
import { type Endpoint, formatEndpoint, isMulticast } from '../../shared/endpoint.js';
import type { Packet } from '../../shared/protocol/packet.js';
import { KeyAuthenticator } from '../keys/key-authenticator.js';
import type { GroupOwner } from '../model/source.js';
import type { NtpContext } from '../ntp/ntp-context.js';
import { NtpSource } from '../ntp/ntp-source.js';
import { BroadcastAssociation, pollOf } from './broadcast-association.js';
import { FoundGroup, keyIdOf } from './found-group.js';
import { arrivalOf, type Broadcast, Freshness } from './freshness.js';

const MODE_BROADCAST = 5;

/** The subnets' broadcasts, or one multicast group: makes a source of each server that is heard. */
export class BroadcastGroup extends FoundGroup {
  lookupTrouble: string | undefined = 'no server has been heard';
  private readonly associations = new WeakMap<NtpSource, BroadcastAssociation>();
  private readonly freshness: Freshness;

  constructor(context: NtpContext, terms: DiscoveryConfig, owner: GroupOwner) {
    super(context, terms, owner, MODE_BROADCAST);
    this.freshness = new Freshness(context);
  }

  protected configOf({ config }: NtpSource): SourceConfig {
    return config;
  }

  protected override describeSilence(member: NtpSource): string {
    return member.packets.valid === 0 && this.terms.measuresDelay
      ? `it does not answer the volley, which "${this.quota.words.assumedDelay}" leaves out`
      : super.describeSilence(member);
  }

  protected receive(heard: Packet, { data, from, to, received }: DivertedPacket): void {
    const [address = ''] = to.address.split('%');
    if ((isMulticast(address) ? address : ANY_SUBNET) !== this.config.host) return;
    const fault =
      this.accessFault(from, heard.mac?.keyId, heard.version) ?? this.signatureFault(heard, data, from);
    if (fault) return this.passOver(from, fault);

    // The rest of the daemon knows only exchanges, so it is given one in which the server took no time.
    const packet = { ...heard, receiveTime: heard.transmitTime };
    const broadcast = arrivalOf(this.context, packet, received);
    if (!broadcast) return;
    const known = this.members.find(({ contact }) => formatEndpoint(contact) === formatEndpoint(from));
    const member = known ?? this.enrol(broadcast, from);
    if (!member || keyIdOf(member.config) !== packet.mac?.keyId) return;
    this.associations.get(member)?.hear(broadcast, this.localAddressFor(from) ?? to.address);
    if (!known) this.context.onChange();
  }

  private signatureFault(packet: Packet, data: Uint8Array, from: Endpoint): string | undefined {
    if (!packet.mac) return undefined;
    const { keyId } = packet.mac;
    const sealed = new KeyAuthenticator({
      crypto: this.context.platform.crypto,
      server: from,
      keyId,
      version: packet.version,
      findKey: (id) => this.credentials().key(id, from.address),
    }).seal({ ...packet, mac: undefined });
    if ('cause' in sealed) return sealed.cause;
    return sealed.check(packet, data) === 'authentic' ? undefined : `it is not signed with our key ${keyId}`;
  }

  private enrol(broadcast: Broadcast, from: Endpoint): NtpSource | undefined {
    const { context, freshness } = this;
    const { packet } = broadcast;
    const cast = this.terms;
    if (!this.admits(packet, from)) return undefined;
    if (!cast.measuresDelay && freshness.isLate(broadcast, cast.broadcastDelay)) {
      this.passOver(from, "its broadcasts are behind this node's time");
      return undefined;
    }
    const poll = pollOf(packet);
    const config: SourceConfig = {
      ...this.config,
      port: from.port,
      minPoll: poll,
      maxPoll: poll,
      version: packet.version,
      authentication: packet.mac && { mode: 'key', keyId: packet.mac.keyId },
    };
    const member = new NtpSource(context, config, from, this, (source, exchanges, events) => {
      const association = new BroadcastAssociation({ context, source, exchanges, events, cast, freshness });
      this.associations.set(source, association);
      return association;
    });
    this.add(member, false);
    return member;
  }
}
