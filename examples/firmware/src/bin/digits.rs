//! Classifies digits, checks each answer against the host's, and reports what that takes.
#![no_std]
#![no_main]

use holofn_firmware::device::{counted, print, stack_peak};
use holofn_firmware::digits::{Classifier, examples};
use holofn_firmware::heap::Heap;
use holofn_firmware::program;

#[global_allocator]
static HEAP: Heap<{ 32 * 1024 }> = Heap::new();

fn main() -> Result<(), holofn_bits::Error> {
    let mut classifier = Classifier::new()?;
    let mut instructions = None;
    for (image, expected) in examples() {
        let (encoded, encoding) = counted(|| classifier.encode(image));
        encoded?;
        let (answer, searching) = counted(|| classifier.nearest());
        assert_eq!(answer?, expected);
        instructions = instructions.max(encoding.zip(searching));
    }
    print(format_args!("{} digits get the host's class and distance", examples().len()));
    if let Some(((encoding, searching), stack)) = instructions.zip(stack_peak()) {
        print(format_args!("instructions: {encoding} to encode, {searching} to search"));
        print(format_args!("bytes of RAM: {} of heap, {stack} of stack", HEAP.peak()));
    }
    Ok(())
}
program!(main);
