//! Compares two streams byte for byte, which is surer and faster than comparing checksums.

use bytes::{Buf, Bytes};
use futures_util::TryStreamExt;

use super::progress::ByteCounter;
use crate::delivery::destination::{Blocks, DestinationResult};

/// Whether both streams have the same bytes. `progress` keeps their count only if they do.
pub async fn are_equal(
    mut left: Blocks,
    mut right: Blocks,
    progress: &ByteCounter,
) -> DestinationResult<bool> {
    let (mut left_block, mut right_block) = (Bytes::new(), Bytes::new());
    let mut compared = 0;
    loop {
        refill(&mut left_block, &mut left).await?;
        refill(&mut right_block, &mut right).await?;
        if left_block.is_empty() && right_block.is_empty() {
            return Ok(true);
        }
        let length = left_block.len().min(right_block.len());
        if length == 0 || left_block[..length] != right_block[..length] {
            progress.subtract(compared);
            return Ok(false);
        }
        left_block.advance(length);
        right_block.advance(length);
        compared += length as u64;
        progress.add(length as u64);
    }
}

/// Leaves `block` empty only at the end of `blocks`.
async fn refill(block: &mut Bytes, blocks: &mut Blocks) -> DestinationResult<()> {
    while block.is_empty()
        && let Some(next) = blocks.try_next().await?
    {
        *block = next;
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use futures_util::stream::{self, StreamExt};

    use super::*;

    fn blocks(text: &'static str) -> Blocks {
        stream::iter(text.split('|').map(|block| Ok(Bytes::from(block)))).boxed()
    }

    #[tokio::test]
    async fn only_the_bytes_count_and_not_how_they_are_cut() {
        for (left, right, expected) in [
            ("ab|cd", "a||bcd|", true),
            ("", "", true),
            ("ab|cd", "abc", false),
            ("abc", "ab|cd", false),
            ("ab|cd", "a|bcx", false),
        ] {
            let progress = ByteCounter::default();
            let are_equal = are_equal(blocks(left), blocks(right), &progress).await;
            assert_eq!(are_equal.unwrap(), expected, "{left} and {right}");
            assert!(expected || progress.get() == 0);
        }
    }
}
