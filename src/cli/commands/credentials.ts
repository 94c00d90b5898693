import { generateKeyPair } from '../../store/key-pair.ts';

export function credentials(): void {
  const { accessKey, secretKey } = generateKeyPair();
  console.log(`AUTH_ACCESS_KEY=${accessKey}\nAUTH_SECRET_KEY=${secretKey}`);
}
