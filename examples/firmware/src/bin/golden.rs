//! Checks that this device gives the frozen bits.
#![no_std]
#![no_main]

use holofn_firmware::heap::Heap;
use holofn_firmware::{device, golden, program};

#[global_allocator]
static HEAP: Heap<{ 128 * 1024 }> = Heap::new();

fn main() -> Result<(), holofn_bits::Error> {
    golden::check()?;
    device::print(format_args!("all golden vectors agree"));
    Ok(())
}
program!(main);
