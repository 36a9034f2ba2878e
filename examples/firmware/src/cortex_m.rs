//! A Cortex-M under QEMU, which prints and exits by semihosting.

use core::fmt::Arguments;

use cortex_m::peripheral::SYST;
use cortex_m::peripheral::syst::SystClkSource;
use cortex_m_semihosting::{debug, hprintln};

/// With `-icount shift=0` an instruction takes 1 ns, and the board's clock runs at 25 MHz.
const INSTRUCTIONS_PER_TICK: u32 = 40;
/// The timer counts down through 24 bits.
const LAST_TICK: u32 = (1 << 24) - 1;
/// What the start-up code fills the stack with.
const PAINT: u32 = 0xcccc_cccc;

/// Makes a function the program.
#[macro_export]
macro_rules! program {
    ($main:path) => {
        #[cortex_m_rt::entry]
        fn start() -> ! {
            $main().unwrap();
            $crate::device::exit(Ok(()))
        }
    };
}

pub fn print(line: Arguments) {
    hprintln!("{}", line);
}

pub fn exit(status: debug::ExitStatus) -> ! {
    loop {
        debug::exit(status);
    }
}

/// The result of `work`, and how many instructions it took.
pub fn counted<T>(work: impl FnOnce() -> T) -> (T, Option<u32>) {
    // SAFETY: nothing else uses the timer.
    let mut timer = unsafe { cortex_m::Peripherals::steal() }.SYST;
    timer.set_clock_source(SystClkSource::Core);
    timer.set_reload(LAST_TICK);
    timer.enable_counter();
    let before = SYST::get_current();
    let result = work();
    let ticks = before.wrapping_sub(SYST::get_current()) & LAST_TICK;
    (result, Some(ticks * INSTRUCTIONS_PER_TICK))
}

/// The most bytes that the stack has held.
pub fn stack_peak() -> Option<usize> {
    unsafe extern "C" {
        static _stack_end: u32;
        static _stack_start: u32;
    }
    let mut word = &raw const _stack_end;
    // SAFETY: these words are the stack's, and the search ends at the first that was used.
    while unsafe { word.read_volatile() } == PAINT {
        word = word.wrapping_add(1);
    }
    Some((&raw const _stack_start).addr() - word.addr())
}

#[panic_handler]
fn panic(info: &core::panic::PanicInfo) -> ! {
    print(format_args!("{info}"));
    exit(Err(()))
}
