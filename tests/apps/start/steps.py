"""What a visitor does on the start page."""


def press(page, name):
    page.get_by_role("button", name=name).click()


def drop(page, path):
    files = page.evaluate_handle(
        "([name, bytes]) => { const data = new DataTransfer();"
        "data.items.add(new File([new Uint8Array(bytes)], name)); return data; }",
        [path.name, list(path.read_bytes())],
    )
    page.dispatch_event("#drop", "drop", {"dataTransfer": files})


def explorer(page):
    frame = page.frame_locator("iframe")
    frame.locator("#table tbody").wait_for()
    return frame


def downloaded(page, link):
    with page.expect_download() as started:
        link.click()
    return started.value.path()
