//! Plain WebAssembly. `run.mjs` gives it a way to print, and calls `main`.

use core::fmt::{Arguments, Write};

#[cfg(not(target_feature = "simd128"))]
compile_error!("build with -C target-feature=+simd128, or the kernels take a word at a time");

#[link(wasm_import_module = "host")]
unsafe extern "C" {
    safe fn write(text: *const u8, len: usize);
}

/// Makes a function the program.
#[macro_export]
macro_rules! program {
    ($main:path) => {
        #[unsafe(export_name = "main")]
        extern "C" fn start() {
            $main().unwrap();
        }
    };
}

struct Host;

impl Write for Host {
    fn write_str(&mut self, text: &str) -> core::fmt::Result {
        write(text.as_ptr(), text.len());
        Ok(())
    }
}

pub fn print(line: Arguments) {
    let _ = writeln!(Host, "{line}");
}

/// WebAssembly cannot count its instructions.
pub fn counted<T>(work: impl FnOnce() -> T) -> (T, Option<u32>) {
    (work(), None)
}

pub fn stack_peak() -> Option<usize> {
    None
}

#[panic_handler]
fn panic(info: &core::panic::PanicInfo) -> ! {
    print(format_args!("{info}"));
    core::arch::wasm32::unreachable()
}
