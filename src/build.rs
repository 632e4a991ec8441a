//! Makes Cargo notice a file that is added to the embedded page.

fn main() {
    println!("cargo::rerun-if-changed=web");
}
