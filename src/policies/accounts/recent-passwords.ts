import { createHmac, randomBytes } from 'node:crypto';
import { verifyPassword } from '../../store/password-hashing.js';

const KEPT = 1000;
const KEPT_MS = 60_000;

/**
 * Basic sends the password with every request, and scrypt is slow on purpose. A password that was
 * right is known for a minute, by a keyed digest that covers the stored hash, so a change ends it.
 */
export class RecentPasswords {
  private readonly key = randomBytes(32);
  private readonly digests = new Set<string>();

  async verify(text: string, hash: string | undefined): Promise<boolean> {
    const digest = createHmac('sha256', this.key).update(`${hash} ${text}`).digest('base64');
    if (this.digests.has(digest)) return true;
    if (!(await verifyPassword(text, hash))) return false;
    if (this.digests.size < KEPT) {
      this.digests.add(digest);
      setTimeout(() => this.digests.delete(digest), KEPT_MS).unref();
    }
    return true;
  }
}
