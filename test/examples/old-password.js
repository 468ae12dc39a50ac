/** As both examples stored it when they hashed passwords themselves. */
export const OLD = {
  password: 'old password',
  hash: '00112233445566778899aabbccddeeff:dd46fe6ae8c155c1e5ed647a3469808e0ada82ace64960e6933bcd6bef7993a9',
}
