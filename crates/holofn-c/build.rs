//! Gives the shared library its soname.

fn main() {
    println!("cargo::rerun-if-env-changed=HOLOFN_SONAME");
    // `install` asks for a name with a version. A program that is linked in the build folder would
    // find no file of that name there.
    let name = std::env::var("HOLOFN_SONAME").unwrap_or_else(|_| "libholofn_c.so".into());
    let system = std::env::var("CARGO_CFG_TARGET_OS").unwrap_or_default();
    if ["linux", "android", "freebsd"].contains(&system.as_str()) {
        println!("cargo::rustc-cdylib-link-arg=-Wl,-soname,{name}");
    }
}
