"""A game of Simon Says, with ten seconds for each order.

It subscribes to `early` events, which arrive while the player is still moving.

Run it in the folder that holds the nameserver.yml of a running site.
"""

import asyncio

import sentient


async def main() -> None:
    async with sentient.connect() as site:
        for order in ("jump", "crouch", "rise"):
            async with site.events(type=order, kind="early") as obeyed:
                print(f"Simon says: {order}!", flush=True)
                try:
                    await asyncio.wait_for(anext(obeyed), 10)
                except TimeoutError:
                    print("Too slow.")
                    return
        print("You win.")


asyncio.run(main())
