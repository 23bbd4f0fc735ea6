const COUNTRIES = ["Chile", "Germany", "Japan", "Kenya"];

/** The five-field record that is grouped. */
export interface Purchase {
  id: number;
  user: string;
  amount: number;
  country: string;
  paid: boolean;
}

/** The same records as each peer makes. */
export function* purchases(size: number, keys: number): Generator<Purchase> {
  for (let id = 0; id < size; id++) {
    const country = COUNTRIES[id % 4] ?? "";
    yield { id, user: `user${id % keys}`, amount: (id % 1000) / 4, country, paid: id % 3 === 0 };
  }
}

/** Reads every field, so that none can be skipped or spoilt unnoticed. */
export function checksum({ id, user, amount, country, paid }: Purchase): number {
  return id + amount * 4 + user.length + country.length + Number(paid);
}
