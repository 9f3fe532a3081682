import { createPastebin } from '../contenders/pastebin/app.js';

export const SALT = 'bench';

const SNIPPETS = 10_000;
const USERS = ['ann', 'ben', 'cam', 'dee', 'eli', 'fay', 'gus', 'hal', 'ivy', 'jon'];
const PASSWORD = 'only for measuring';
const LANGUAGES = ['python', 'javascript', 'typescript', 'sql'];

export const snippetOf = (number) => ({
  title: `Snippet number ${number}`,
  code: `def greet(name):\n    print(f"Hello, {name}! This is paste ${number}.")\n\n`.repeat(4),
  linenos: number % 2 === 0,
  language: LANGUAGES[number % LANGUAGES.length],
});

/** Fills an empty database. Gives a user's token, and the path of a snippet. */
export async function fillPastebin(database) {
  const app = await createPastebin({ database, salt: SALT });
  try {
    await app.specset.db.transaction(async (db) => {
      const owners = [];
      for (const username of USERS) {
        owners.push(await db.query('User').create({ username, password: PASSWORD }));
      }
      for (let number = 1; number <= SNIPPETS; number++) {
        const owner = owners[number % owners.length];
        await db.query('Snippet').create({ ...snippetOf(number), owner });
      }
    });
    const payload = { username: USERS[0], password: PASSWORD };
    const { token } = (await app.inject({ method: 'POST', url: '/auth/token', payload })).json();
    const { results } = (await app.inject('/snippets?page=500')).json();
    return { token, path: `/snippets/${results[0].id}` };
  } finally {
    await app.close();
  }
}
